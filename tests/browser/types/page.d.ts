// What the browser's modules use of Dash, React and Plotly, and what they hand to each other.

interface Window {
  dash_clientside: { set_props(id: string, props: object): void };
  React: { createElement(tag: string, properties: object): unknown };
  observer_lab: { Native(props: { tag: string; properties: object }): unknown };
}

interface Uint8ArrayConstructor {
  /** Only recent browsers have it. */
  fromBase64?(text: string): Uint8Array<ArrayBuffer>;
}

declare namespace Protocol {
  interface ChartMeta {
    /** The browser's own count, by which it sees that Plotly has drawn a figure. */
    stamp?: number;
  }
}

declare namespace Page {
  type Numbers = Float32Array | Uint32Array | Uint8Array;
  type Content = NonNullable<Protocol.Frame["view"]>;
  type Choices = Record<string, string>;
  /** An empty or missing value takes a choice back. */
  type ChoiceChanges = Record<string, string | number | undefined>;
  type Size = { width: number; height: number };
  type Point = [x: number, y: number];

  /** The element in which Plotly draws. It gets these members with its first drawing. */
  interface Plot extends HTMLElement {
    data?: Protocol.Trace[];
    layout?: Partial<Protocol.Layout>;
    on?: {
      (name: "plotly_afterplot", listener: () => void): void;
      (name: "plotly_click", listener: (event: { points: { customdata?: number }[] }) => void): void;
      (name: "plotly_relayout", listener: (changes: Record<string, number | undefined>) => void): void;
    };
  }

  /** The place in the run that is played. `index` counts samples, and may lie between two. */
  interface Moment {
    index: number;
    time: number;
    films: Record<string, Protocol.Film[]>;
  }

  /** Draws in a chart's plot area. `x` and `y` turn data into pixels. */
  interface ChartPen {
    context: CanvasRenderingContext2D;
    left: number;
    right: number;
    top: number;
    bottom: number;
    x(value: number): number;
    y(value: number): number;
    done(): void;
  }

  /** A body with its state `x` at one moment. The plant's `place` is 0. */
  interface PosedBody extends Omit<Protocol.Body, "path"> {
    path: Numbers[];
    place: number;
    opacity: number;
    x: number[];
  }

  /** Where a drawing puts a state, and what it would be at another point. */
  interface Grip {
    state: number;
    at(x: number[], place: number): Point;
    moved(x: number[], to: Point): number[];
  }

  /** The stage at one moment, with the bodies that are finite then. `count` includes the others. */
  interface Pose extends Omit<Protocol.Stage, "bodies" | "inputs"> {
    bodies: PosedBody[];
    inputs: number[];
    index: number;
    count: number;
  }
}
