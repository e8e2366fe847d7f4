// The component behind layouts.elements.Native. It must exist before Dash first renders.
window.observer_lab = {
  Native: ({ tag, properties }) => window.React.createElement(tag, properties),
};
