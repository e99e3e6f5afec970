// Pans and zooms a drawing with the mouse or fingers, and tells clicks and drags from panning.

const [LEAST_SCALE, MOST_SCALE] = [0.01, 2.5];
const SLIP_PX = 5;
const MARGIN_PX = 20;

export class Viewport {
  x = 0;
  y = 0;
  scale = 1;

  #svg;
  #on;
  #pointers = new Map();
  #gesture = null;

  /** `on` has `move()`, `click(point)`, and `grab(point, event)`, which may return `{over, drop, end}`. */
  constructor(svg, on) {
    this.#svg = svg;
    this.#on = on;
    svg.addEventListener("pointerdown", (event) => this.#press(event));
    svg.addEventListener("pointermove", (event) => this.#slide(event));
    for (const type of ["pointerup", "pointercancel"]) svg.addEventListener(type, (event) => this.#release(event));
    svg.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  get size() {
    return { width: this.#svg.clientWidth, height: this.#svg.clientHeight };
  }

  /** What is in view, in the drawing's units, with `spare` views more on each side. */
  area(spare = 0) {
    const [width, height] = [this.size.width / this.scale, this.size.height / this.scale];
    const [left, top] = [-this.x / this.scale, -this.y / this.scale];
    return { left: left - spare * width, right: left + (1 + spare) * width, top: top - spare * height, bottom: top + (1 + spare) * height };
  }

  pan(across, down) {
    this.x += across;
    this.y += down;
    this.#on.move();
  }

  zoom(factor, about = { x: this.size.width / 2, y: this.size.height / 2 }) {
    const scale = Math.min(MOST_SCALE, Math.max(LEAST_SCALE, this.scale * factor));
    const growth = scale / this.scale - 1;
    this.scale = scale;
    this.pan((this.x - about.x) * growth, (this.y - about.y) * growth);
  }

  /** Shows all of `bounds`. If that takes a scale under `least`, it shows their top around `x`. */
  fit({ left, right, top, bottom }, least = LEAST_SCALE, x = (left + right) / 2) {
    const { width, height } = this.size;
    const across = (width - 2 * MARGIN_PX) / (right - left);
    this.scale = Math.max(least, Math.min(1, across, (height - 2 * MARGIN_PX) / (bottom - top)));
    this.x = width / 2 - this.scale * (across >= this.scale ? (left + right) / 2 : x);
    this.y = MARGIN_PX - this.scale * top;
    this.#on.move();
  }

  /** Pans no further than it takes to show `bounds`, or to their middle if they are far off. */
  include({ left, right, top, bottom }) {
    const shift = (low, high, size) => {
      if (high < -size / 4 || low > 1.25 * size) return (size - low - high) / 2;
      return Math.max(MARGIN_PX - low, Math.min(0, size - MARGIN_PX - high));
    };
    const { x, y, scale, size } = this;
    this.pan(shift(x + scale * left, x + scale * right, size.width), shift(y + scale * top, y + scale * bottom, size.height));
  }

  cancelDrag() {
    this.#gesture?.drag?.end();
    this.#gesture = null;
  }

  #onScreen({ clientX, clientY }) {
    const { left, top } = this.#svg.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  #inDrawing({ x, y }) {
    return { x: (x - this.x) / this.scale, y: (y - this.y) / this.scale };
  }

  #press(event) {
    if (event.button > 1) return;
    // Whatever is being typed elsewhere takes effect first.
    this.#svg.focus({ preventScroll: true });
    this.#svg.setPointerCapture(event.pointerId);
    const start = this.#onScreen(event);
    this.#pointers.set(event.pointerId, start);
    this.cancelDrag();
    const isAlone = this.#pointers.size === 1;
    this.#gesture = { start, isClick: isAlone, drag: isAlone && !event.button ? this.#on.grab(this.#inDrawing(start), event) : null };
  }

  #slide(event) {
    const [before, now, gesture] = [this.#pointers.get(event.pointerId), this.#onScreen(event), this.#gesture];
    if (!before || !gesture || (gesture.isClick && distance(now, gesture.start) < SLIP_PX)) return;
    gesture.isClick = false;
    this.#pointers.set(event.pointerId, now);
    const [, other] = [...this.#pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (gesture.drag) {
      const { width, height } = this.size;
      const push = (at, size) => (at < MARGIN_PX ? 12 : at > size - MARGIN_PX ? -12 : 0);
      this.pan(push(now.x, width), push(now.y, height));
      gesture.drag.over(this.#inDrawing(now));
    } else if (other) {
      this.zoom(distance(now, other) / (distance(before, other) || 1), { x: (before.x + other.x) / 2, y: (before.y + other.y) / 2 });
      this.pan((now.x - before.x) / 2, (now.y - before.y) / 2);
    } else this.pan(now.x - before.x, now.y - before.y);
  }

  #release(event) {
    const gesture = this.#gesture;
    this.#pointers.delete(event.pointerId);
    if (!gesture || this.#pointers.size) return;
    this.cancelDrag();
    if (event.type === "pointercancel") return;
    const point = this.#inDrawing(this.#onScreen(event));
    if (gesture.isClick) this.#on.click(point);
    else gesture.drag?.drop(point, event);
  }

  #wheel(event) {
    event.preventDefault();
    const unit = event.deltaMode ? 30 : 1;
    // A touchpad's pinch comes as a wheel with Ctrl.
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(-unit * (event.deltaX || event.deltaY), 0);
    else this.zoom(Math.exp(-Math.max(-30, Math.min(30, unit * event.deltaY)) / (event.ctrlKey ? 100 : 160)), this.#onScreen(event));
  }
}

const distance = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);
