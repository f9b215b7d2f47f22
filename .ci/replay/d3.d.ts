// What the files of src/report/replay/vendor put on the page.
declare const d3: typeof import("d3-force") & typeof import("d3-hierarchy");
