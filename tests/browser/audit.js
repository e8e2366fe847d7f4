// Lists the page's text that is clipped, overlaps other text, or breaks in the middle of a word.
// It measures text in HTML and in inline SVG, and cannot see into a canvas or an image.
() => {
  const SLACK = 1.5;
  const MAY_SCROLL_SIDEWAYS = ".table, .equations, .numbers, pre";
  const NOT_LAID_OUT = "script, style, noscript, option, textarea, title, mjx-assistive-mml, #js-plotly-tester";
  const LONGEST_VALUE = 24;
  const WORD = /(?<![\p{L}\d_])\p{L}{2,14}(?![\p{L}\d_])/gu;
  const ARROW_OF_A_LIST = 16;

  const faults = new Set();
  const root = document.querySelector("dialog:modal") ?? document.body;
  const quote = (text) => `“${text.trim().replace(/\s+/g, " ").slice(0, 40)}”`;
  const place = (element) => `#${element.closest("[id]")?.id ?? "body"}`;

  function isShown(element) {
    while (getComputedStyle(element).display === "contents") element = element.parentElement;
    return element.checkVisibility({ opacityProperty: true, visibilityProperty: true });
  }

  function boxesOf(node, start = 0, end = node.length) {
    const range = new Range();
    range.setStart(node, start);
    range.setEnd(node, end);
    return [...range.getClientRects()].filter((box) => box.width > 0.5 && box.height > 0.5);
  }

  // A line's box is higher than its letters.
  function ink({ left, right, top, bottom }, element) {
    const spare = 0.18 * parseFloat(getComputedStyle(element).fontSize);
    const turned = /rotate\(-?90/.test(element.closest("text")?.getAttribute("transform") ?? "");
    if (turned) return { left: left + spare, right: right - spare, top, bottom };
    return { left, right, top: top + spare, bottom: bottom - spare };
  }

  const common = (a, b) => ({
    left: Math.max(a.left, b.left),
    right: Math.min(a.right, b.right),
    top: Math.max(a.top, b.top),
    bottom: Math.min(a.bottom, b.bottom),
  });
  const hasArea = (box) => box.right - box.left > SLACK && box.bottom - box.top > SLACK;

  // Follows a line outwards through the elements that clip or scroll it. Null if only screen readers get it.
  function follow(box, element) {
    const line = { box, inSight: box, scroller: null, layer: null, clipped: false };
    let scrollsAcross = false;
    let scrollsDown = false;
    for (let outer = element; outer !== document.body; outer = outer.parentElement) {
      const { overflowX, overflowY, position, display } = getComputedStyle(outer);
      const clips = outer.matches("svg") || !["inline", "contents"].includes(display);
      if (clips && (overflowX !== "visible" || overflowY !== "visible")) {
        const frame = outer.getBoundingClientRect();
        if (frame.width <= 2 && frame.height <= 2) return null;
        scrollsAcross ||= outer.matches(MAY_SCROLL_SIDEWAYS);
        scrollsDown ||= ["auto", "scroll"].includes(overflowY);
        const wide = box.left < frame.left - SLACK || box.right > frame.right + SLACK;
        const high = box.top < frame.top - SLACK || box.bottom > frame.bottom + SLACK;
        line.clipped ||= wide && overflowX !== "visible" && !scrollsAcross;
        line.clipped ||= high && overflowY !== "visible" && !scrollsDown;
        line.inSight = common(line.inSight, frame);
        if (scrollsAcross || scrollsDown) line.scroller ??= outer;
      }
      if (position === "sticky" || position === "fixed") line.layer ??= outer;
      if (position === "fixed") break;
    }
    const across = box.left + scrollX < -SLACK || box.right + scrollX > document.documentElement.clientWidth + SLACK;
    line.clipped ||= across && !scrollsAcross;
    return line;
  }

  function findBrokenWords(node) {
    for (const { 0: word, index } of node.data.matchAll(WORD)) {
      const [first, ...others] = boxesOf(node, index, index + word.length);
      if (others.some((box) => box.top > first.top + first.height / 2)) {
        faults.add(`broken: ${quote(word)} in ${place(node.parentElement)}`);
      }
    }
  }

  const lines = [];
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    const element = node.parentElement;
    if (!/[^\s\u200b]/.test(node.data) || element.closest(NOT_LAID_OUT) || !isShown(element)) continue;
    if (element.matches("details:not([open])")) continue;
    const own = boxesOf(node).map((box) => follow(ink(box, element), element)).filter(Boolean);
    if (own.some((line) => line.clipped)) faults.add(`clipped: ${quote(node.data)} in ${place(element)}`);
    else lines.push(...own.map((line) => ({ ...line, node, label: element.closest("text") ?? node })));
    if (own.length > 1) findBrokenWords(node);
  }

  // What sticks or floats is meant to cover the text that scrolls beneath it.
  for (const [index, a] of lines.entries()) {
    for (const b of lines.slice(index + 1)) {
      if (a.label === b.label || a.layer !== b.layer) continue;
      if (!hasArea(a.scroller === b.scroller ? common(a.box, b.box) : common(a.inSight, b.inSight))) continue;
      faults.add(`overlap: ${quote(a.node.data)} and ${quote(b.node.data)} in ${place(a.node.parentElement)}`);
    }
  }

  // A long formula may scroll in its box, but a number or a name must be whole.
  const ruler = document.createElement("canvas").getContext("2d");
  for (const field of root.querySelectorAll("input[type=text], select")) {
    const isList = field.matches("select");
    const text = isList ? (field.selectedOptions[0]?.text ?? "") : field.value || field.placeholder;
    if (!isShown(field) || (!isList && text.length > LONGEST_VALUE)) continue;
    const style = getComputedStyle(field);
    ruler.font = `${style.fontStyle} ${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
    const arrow = isList && style.appearance !== "none" ? ARROW_OF_A_LIST : 0;
    const room = field.clientWidth - parseFloat(style.paddingLeft) - parseFloat(style.paddingRight) - arrow;
    if (ruler.measureText(text).width > room + SLACK) faults.add(`clipped: ${quote(text)} in ${place(field)}`);
  }
  return [...faults];
}
