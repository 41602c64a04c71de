// From metres to pixels, with zooming and panning by mouse, buttons and keys.

class Camera {
  constructor(element, bounds, margin, signal) {
    Object.assign(this, {element, bounds, margin, moved: true, dragged: false});
    this.reset();
    const on = (target, name, action) => target.addEventListener(name, action, {signal});
    on(byId('zoom-in'), 'click', () => this.zoomBy(1.5));
    on(byId('zoom-out'), 'click', () => this.zoomBy(1 / 1.5));
    on(byId('zoom-fit'), 'click', () => this.reset());
    on(element, 'wheel', (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY / 500), this.pointer(event));
    });
    on(element, 'pointerdown', (event) => {
      this.dragged = false;
      this.grabbed = this.pointer(event);
    });
    on(element, 'pointermove', (event) => this.drag(event));
    on(element, 'keydown', (event) => this.press(event));
  }

  reset() {
    const [left, bottom, right, top] = this.bounds;
    Object.assign(this, {zoom: 1, focus: [(left + right) / 2, (bottom + top) / 2], moved: true});
  }

  // Whether the picture has to be placed anew since the last call.
  settle() {
    const {width, height} = this.element.getBoundingClientRect();
    if (!this.moved && width === this.width && height === this.height) return false;
    const [left, bottom, right, top] = this.bounds;
    const fit = Math.min(
      Math.max(width - 2 * this.margin, 1) / Math.max(right - left, 1),
      Math.max(height - 2 * this.margin, 1) / Math.max(top - bottom, 1));
    Object.assign(this, {width, height, scale: fit * this.zoom, moved: false});
    return true;
  }

  toScreen([x, y]) {
    return [
      this.width / 2 + (x - this.focus[0]) * this.scale,
      this.height / 2 - (y - this.focus[1]) * this.scale];
  }

  get transform() {
    return `translate(${this.toScreen([0, 0])}) scale(${this.scale} ${-this.scale})`;
  }

  pointer(event) {
    const {left, top} = this.element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  pan(dx, dy) {
    const [left, bottom, right, top] = this.bounds;
    this.focus = [
      clamp(this.focus[0] - dx / this.scale, left, right),
      clamp(this.focus[1] + dy / this.scale, bottom, top)];
    this.moved = true;
  }

  zoomBy(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const zoom = clamp(this.zoom * factor, 1, 60);
    if (zoom === 1) return this.reset();
    const grown = zoom / this.zoom;
    Object.assign(this, {zoom, scale: this.scale * grown});
    this.pan((x - this.width / 2) * (1 - grown), (y - this.height / 2) * (1 - grown));
  }

  drag(event) {
    if (!event.buttons || !this.grabbed) return;
    const [x, y] = this.pointer(event);
    const [dx, dy] = [x - this.grabbed[0], y - this.grabbed[1]];
    if (!this.dragged && Math.hypot(dx, dy) < 5) return;
    Object.assign(this, {dragged: true, grabbed: [x, y]});
    this.pan(dx, dy);
  }

  press(event) {
    const step = {ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60]};
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in step) this.pan(...step[event.key]);
    else if (event.key === '+' || event.key === '=') this.zoomBy(1.5);
    else if (event.key === '-') this.zoomBy(1 / 1.5);
    else return;
    event.preventDefault();
  }
}
