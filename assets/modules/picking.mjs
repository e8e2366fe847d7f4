// A click on a chart whose layout has `meta.picks` turns the place into settings.

/** @param {Protocol.PlotAxis} axis @param {number} share */
export function valueAt(axis, share) {
  const [low, high] = axis.range;
  const place = low + share * (high - low);
  if (axis.type === "log") return 10 ** place;
  const unit = 10 ** Math.floor(Math.log10(Math.abs(high - low) / 200));
  return Number((Math.round(place / unit) * unit).toPrecision(12));
}

/**
 * The changes for a click at these pixels of a chart; null outside its plot area.
 * @param {Pick<Protocol.Layout, "xaxis" | "yaxis" | "margin" | "meta">} layout @param {Page.Size} size @param {number} left @param {number} top
 */
export function picked(layout, { width, height }, left, top) {
  const { l, r, t, b } = layout.margin;
  const shares = [(left - l) / (width - l - r), (height - b - top) / (height - t - b)];
  if (shares.some((share) => share < 0 || share > 1)) return null;
  const changes = { ...layout.meta.wholes };
  layout.meta.picks?.forEach((pick, k) => {
    const value = valueAt([layout.xaxis, layout.yaxis][k], shares[k]);
    const soFar = changes[pick.key];
    if ("whole" in pick) changes[pick.key] = (Array.isArray(soFar) ? soFar : pick.whole).with(pick.index, value);
    else changes[pick.key] = pick.values[pick.edges.slice(1, -1).filter((edge) => edge < value).length];
  });
  return changes;
}
