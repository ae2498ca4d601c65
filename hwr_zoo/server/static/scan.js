// A scan with outlines on it, on which boxes can be drawn.

import { arrange, shape } from "./dom.js";

const LEAST_DRAG = 8;
const ZOOMS = [1, 1.5, 2, 3, 4];

/** `onBox` gets [x0, y0, x1, y1] in the scan's pixels. The box stays in view until its promise is settled. */
export class Scan {
  canDraw = true;
  #zoom = 0;

  constructor(holder, onBox) {
    this.holder = holder;
    this.outlines = shape("g");
    this.svg = shape("svg", { visibility: "hidden" }, shape("image"), this.outlines);
    holder.append(this.svg);
    this.svg.addEventListener("pointerdown", (event) => {
      // A finger scrolls, unless drawing has been asked for.
      const draws = event.pointerType === "mouse" || holder.classList.contains("drawing");
      if (this.canDraw && draws && event.button === 0) this.#drag(event, onBox);
    });
  }

  show(source, [width, height]) {
    this.size = [width, height];
    this.svg.setAttribute("visibility", "visible");
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    if (this.svg.firstChild.getAttribute("href") === source) return;
    // A new element, or the last page's picture would lie under this one's outlines while it loads.
    this.svg.firstChild.replaceWith(shape("image", { href: source, width, height, preserveAspectRatio: "none" }));
    this.holder.scrollTo(0, 0);
  }

  clear() {
    this.svg.setAttribute("visibility", "hidden");
    this.draw([]);
  }

  draw(shapes) {
    arrange(this.outlines, shapes);
  }

  zoom(step) {
    this.#zoom = Math.max(0, Math.min(ZOOMS.length - 1, this.#zoom + step));
    this.svg.style.width = `${100 * ZOOMS[this.#zoom]}%`;
  }

  #place(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [x, y].map((value, axis) => Math.round(Math.max(0, Math.min(this.size[axis], value))));
  }

  #drag(down, onBox) {
    const [startX, startY] = this.#place(down);
    const band = shape("rect", { class: "band" });
    const listening = new AbortController();
    const listen = (type, listener) => addEventListener(type, listener, { signal: listening.signal });
    let box = null;
    const cancel = () => {
      listening.abort();
      band.remove();
    };
    listen("pointermove", (event) => {
      const travel = Math.min(Math.abs(event.clientX - down.clientX), Math.abs(event.clientY - down.clientY));
      if (!box && travel < LEAST_DRAG) return;
      const [x, y] = this.#place(event);
      box = [Math.min(x, startX), Math.min(y, startY), Math.max(x, startX), Math.max(y, startY)];
      const place = { x: box[0], y: box[1], width: box[2] - box[0], height: box[3] - box[1] };
      for (const [name, value] of Object.entries(place)) band.setAttribute(name, value);
      this.svg.append(band);
    });
    listen("pointercancel", cancel);
    listen("keydown", (event) => event.key === "Escape" && cancel());
    listen("pointerup", async () => {
      listening.abort();
      if (box) await onBox(box);
      band.remove();
    });
  }
}
