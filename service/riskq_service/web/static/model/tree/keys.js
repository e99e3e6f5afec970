// The tree's keyboard.

const PAN_PX = 80;
export const ZOOM_STEP = 1.25;

/** For the list of keys that the page shows. */
export const KEYS = [
  ["Arrows", "Go to the gate above, the first input, or a neighbour"],
  ["Shift + arrows", "Pan"],
  ["+ − 0", "Zoom in, zoom out, show all"],
  ["Space", "Open or close a branch; follow a transfer"],
  ["/", "Find"],
  ["Enter", "Edit the name; Escape comes back"],
  ["A", "Add an input"],
  ["X, then V", "Move to another gate"],
  ["C, then V", "Share with another gate"],
  ["[ ]", "Move earlier or later among the inputs"],
  ["Delete", "Delete"],
  ["Ctrl + Z, Y, S", "Undo, redo, save"],
];

/** `focus` has a function for each of `name`, `input` and `find`, and `escape`. */
export function listenToKeys(canvas, commands, focus) {
  function sideways(step) {
    const node = canvas.selected;
    const { children } = node.parent;
    const beside = canvas.nodes.filter((other) => other.level === node.level && step * (other.x - node.x) > 0);
    canvas.select(children[children.indexOf(node) + step] ?? beside.sort((one, other) => step * (one.x - other.x))[0]);
  }
  function vertically(step) {
    const node = canvas.selected;
    const neighbour = node.parent.children[node.parent.children.indexOf(node) + step];
    if (node.isStacked && neighbour?.row === node.row + step) return canvas.select(neighbour);
    if (step < 0) return node.slot && canvas.select(node.parent);
    if (node.isClosed || node.isRepeat) canvas.toggle(node, false);
    canvas.select(canvas.selected.children[0]);
  }
  const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const actions = {
    "+": () => canvas.viewport.zoom(ZOOM_STEP),
    "=": () => canvas.viewport.zoom(ZOOM_STEP),
    "-": () => canvas.viewport.zoom(1 / ZOOM_STEP),
    0: () => canvas.fit(),
    " ": () => canvas.toggle(canvas.selected),
    "/": focus.find,
    "[": () => commands.reorder(-1),
    "]": () => commands.reorder(1),
    home: () => canvas.select(canvas.nodes[0]),
    enter: focus.name,
    f2: focus.name,
    a: focus.input,
    x: () => commands.pickUp(false),
    c: () => commands.pickUp(true),
    v: commands.putDown,
    delete: commands.remove,
    backspace: commands.remove,
    escape: focus.escape,
  };
  canvas.svg.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    const isCommand = (event.ctrlKey || event.metaKey) && !event.altKey;
    if (Object.hasOwn(arrows, event.key) && !event.altKey && !isCommand) {
      const [across, down] = arrows[event.key];
      if (event.shiftKey) canvas.viewport.pan(-PAN_PX * across, -PAN_PX * down);
      else if (across) sideways(across);
      else vertically(down);
    } else if (Object.hasOwn(actions, key) && (!isCommand || "xcv".includes(key))) actions[key]();
    else return;
    event.preventDefault();
  });
}
