// Text on the map. Whatever would overlap something more important is left out until one zooms in.

const ruler = document.createElement('canvas').getContext('2d');

function textWidth(text) {
  ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

// The parts of the screen that are taken, as boxes around their centres.
class Space {
  constructor(camera, boxes = []) {
    Object.assign(this, {camera, boxes: [...boxes]});
  }

  isFree([x, y], width, height) {
    const inside = x >= width / 2 && x + width / 2 <= this.camera.width
      && y >= height / 2 && y + height / 2 <= this.camera.height;
    return inside && this.boxes.every((box) =>
      Math.abs(box.x - x) * 2 >= box.width + width
      || Math.abs(box.y - y) * 2 >= box.height + height);
  }

  take([x, y], width, height) {
    this.boxes.push({x, y, width, height});
  }

  // A label at the first of `places(width)` that is free, as a list of one element or none.
  label(text, kind, places) {
    const width = textWidth(text) + 6;
    const at = places(width).find((place) => this.isFree(place, width, 16));
    if (!at) return [];
    this.take(at, width, 16);
    return [svg('text', {class: `label ${kind}`, x: at[0], y: at[1]}, text)];
  }
}

const around = ([x, y], gap) => (width) => [
  [x, y + gap + 8], [x, y - gap - 8], [x + gap + width / 2, y], [x - gap - width / 2, y],
  [x + gap + width / 2, y + gap + 8], [x - gap - width / 2, y + gap + 8],
  [x + gap + width / 2, y - gap - 8], [x - gap - width / 2, y - gap - 8]];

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
    return [frame, ...space.label(name, 'storey', (width) => [[left - 9 + width / 2, top - 16]])];
  });
}

function drawRegionLabels(floor, camera, space) {
  const titled = [...floor.regions.values()].filter((region) => region.title);
  titled.sort((a, b) => Boolean(b.goal) - Boolean(a.goal));
  const waypoints = titled.length < 400 ? [...floor.regions.values()] : titled.slice(0, 400);
  for (const region of waypoints) {
    if (!region.outline) space.take(camera.toScreen(region.at), 6, 6);
  }
  return titled.slice(0, 400).flatMap((region) => {
    const [x, y] = camera.toScreen(region.at);
    const [left, top, right, bottom] = screenBox(camera, region.outline ?? [region.at]);
    return space.label(region.title, region.goal ? 'goal' : '', (width) => {
      if (right - left < width + 4 || bottom - top < 26) {
        return around([x, y], Math.max(right - left, bottom - top, 10) / 2 + 1)(width);
      }
      const corner = [Math.min(left + 5 + width / 2, x), top + 14];
      const square = region.outline.every(([px, py], i, all) =>
        px === all.at(i - 1)[0] || py === all.at(i - 1)[1]) && region.outline.length === 4;
      return [...(square ? [corner, [corner[0], bottom - 14]] : []), [x, y - 22], [x, y]];
    });
  });
}
