// Text on the map. Whatever would overlap something more important is left out until one zooms in.

const MOST_LABELS = 400;
const ROW = 13; // pixels from one line of a label to the next

const ruler = document.createElement('canvas').getContext('2d');

function textWidth(text) {
  ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

function crosses([[x0, y0], [x1, y1]], [x, y], width, height) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const [ox, oy] = [(x0 + x1) / 2 - x, (y0 + y1) / 2 - y];
  return Math.abs(ox) * 2 < width + Math.abs(dx) && Math.abs(oy) * 2 < height + Math.abs(dy)
    && Math.abs(ox * dy - oy * dx) * 2 < width * Math.abs(dy) + height * Math.abs(dx);
}

// The parts of the screen that are taken, as boxes around their centres, and the walls and lanes
// that text keeps off if it can.
class Space {
  constructor(camera, boxes = []) {
    Object.assign(this, {camera, boxes: [...boxes], lines: []});
  }

  avoid(points) {
    this.lines.push(...points.slice(1).map((point, i) => [points[i], point]));
  }

  isInside([x, y], width, height) {
    return x >= width / 2 && x + width / 2 <= this.camera.width
      && y >= height / 2 && y + height / 2 <= this.camera.height;
  }

  isFree([x, y], width, height) {
    return this.isInside([x, y], width, height) && this.boxes.every((box) =>
      Math.abs(box.x - x) * 2 >= box.width + width
      || Math.abs(box.y - y) * 2 >= box.height + height);
  }

  take([x, y], width, height, text = false) {
    this.boxes.push({x, y, width, height, text});
  }

  // The free places of this size in the visible part of a box, row by row.
  rows([left, top, right, bottom], width, height) {
    const centres = (from, to, step) => {
      const count = Math.max(0, Math.floor((to - from - 4) / step));
      return Array.from({length: count}, (_, i) => (from + to) / 2 + (i - (count - 1) / 2) * step);
    };
    const xs = centres(Math.max(left, 0), Math.min(right, this.camera.width), width);
    return centres(Math.max(top + ROW + 5, 0), Math.min(bottom, this.camera.height), height)
      .flatMap((y) => xs.map((x) => [x, y]))
      .filter((place) => this.isFree(place, width - 10, height - 6));
  }

  // A label at the best of `places(width, height)` that is free, as an element for each line.
  label(text, kind, places) {
    const rows = text.split('\n');
    const size = [Math.max(...rows.map(textWidth)) + 6, 3 + ROW * rows.length];
    const free = places(...size).filter((place) => this.isFree(place, ...size));
    const crossed = free.map((place) =>
      this.lines.filter((line) => crosses(line, place, ...size)).length);
    const at = free[crossed.indexOf(Math.min(...crossed))];
    if (!at) return [];
    this.take(at, ...size, true);
    const [x, top] = [at[0], at[1] - ROW * (rows.length - 1) / 2];
    return rows.map((row, i) => svg('text', {class: `label ${kind}`, x, y: top + ROW * i}, row));
  }
}

const BEARINGS = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]];

// Places for a label beside a point.
const around = ([x, y], gap) => (width, height) =>
  BEARINGS.map(([i, j]) => [x + i * (gap + width / 2), y + j * (gap + height / 2)]);

function screenBox(camera, points) {
  const placed = points.map((point) => camera.toScreen(point));
  const [xs, ys] = [placed.map(([x]) => x), placed.map(([, y]) => y)];
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

function drawLevels(floor, camera, space) {
  return floor.levels.flatMap(({name, box}) => {
    const [left, top, right, bottom] = screenBox(camera, [box.slice(0, 2), box.slice(2)]);
    const frame = svg('rect', {
      class: 'level', rx: 8,
      x: left - 14, y: top - 26, width: right - left + 28, height: bottom - top + 40});
    const [xs, ys] = [[left - 14, right + 14], [top - 26, bottom + 14]];
    space.avoid([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]].map(([i, j]) => [xs[i], ys[j]]));
    return [frame, ...space.label(name, 'storey', (width) => [[left - 9 + width / 2, top - 16]])];
  });
}

function drawRegionLabel(region, camera, space) {
  const [x, y] = camera.toScreen(region.at);
  const [left, top, right, bottom] = screenBox(camera, region.outline ?? [region.at]);
  return space.label(region.title, region.goal ? 'goal' : '', (width, height) => {
    if (right - left < width + 4 || bottom - top < 26) {
      return around([x, y], Math.max(right - left, bottom - top, 12) / 2 + 1)(width, height);
    }
    const corner = [Math.min(left + 5 + width / 2, x), top + 12];
    const square = region.outline.every(([px, py], i, all) =>
      px === all.at(i - 1)[0] || py === all.at(i - 1)[1]) && region.outline.length === 4;
    return [...(square ? [corner, [corner[0], bottom - 12]] : []), [x, y - 22], [x, y]];
  });
}

// The regions that the task names come first, and may cover a waypoint if they must.
function drawRegionLabels(floor, camera, space) {
  const visible = [...floor.regions.values()].filter((region) =>
    region.outline || space.isInside(camera.toScreen(region.at), 0, 0));
  const labels = (goal) => visible
    .filter((region) => region.title && Boolean(region.goal) === goal).slice(0, MOST_LABELS)
    .flatMap((region) => drawRegionLabel(region, camera, space));
  const goals = labels(true);
  for (const region of visible.filter(({outline}) => !outline).slice(0, MOST_LABELS)) {
    space.take(camera.toScreen(region.at), 6, 6);
  }
  return [...goals, ...labels(false)];
}
