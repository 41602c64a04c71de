// The robots on the map and their routes. Robots that would overlap step aside.

const MARKER_HEIGHT = 20;
const SIZES = [1, 0.9, 0.8, 0.7];
const MOST_UNSEATED = 4; // robots at rest in one room

// Steps aside, in half marker sizes, nearest first.
const ASIDE = Array.from({length: 25 * 37}, (_, i) => [i % 25 - 12, Math.floor(i / 25) - 18])
  .sort(([x0, y0], [x1, y1]) => Math.hypot(1.7 * x0, y0) - Math.hypot(1.7 * x1, y1) || y0 - y1);

const within = ([left, top, right, bottom], [x, y], width = 0, height = 0) =>
  x - width / 2 > left && x + width / 2 < right && y - height / 2 > top && y + height / 2 < bottom;

// Odometry runs a little ahead of the log, so a robot may be some legs into its path already.
// Early legs are favoured, since a route may come back past the same place.
function nearestLeg(path, [x, y]) {
  let gone = 0;
  const gaps = path.slice(1, 9).map((end, i) => {
    const start = path[i];
    const along = (x - start[0]) * (end[0] - start[0]) + (y - start[1]) * (end[1] - start[1]);
    const share = clamp(along / (distance(start, end) ** 2 || 1), 0, 1);
    const handicap = gone / 4;
    if (i >= 2) gone += distance(start, end); // the first two legs are the crossing under way
    return distance(between(start, end, share), [x, y]) + handicap;
  });
  return gaps.length ? gaps.indexOf(Math.min(...gaps)) : 0;
}

class Fleet {
  constructor(scene, floor, camera, onPress) {
    Object.assign(this, {floor, camera});
    this.routes = svg('g', {class: 'routes'});
    this.markers = svg('g');
    const spread = Math.min(3.5, 14 / scene.robots.length);
    this.members = scene.robots.map(({name, tag, colour}, i) => {
      const width = Math.max(textWidth(tag) + 14, MARKER_HEIGHT);
      const marker = svg('g',
        {'--robot': colour, ...(onPress && pressable((node) => onPress(name, node)))},
        svg('title', {}, name),
        svg('rect', {
          x: -width / 2, y: -MARKER_HEIGHT / 2, width, height: MARKER_HEIGHT,
          rx: MARKER_HEIGHT / 2}),
        svg('text', {}, tag),
        svg('g', {class: 'alarm', transform: `translate(${width / 2 - 2} -8)`},
          svg('circle', {r: 6}), svg('text', {}, '!')));
      const shift = (i - (scene.robots.length - 1) / 2) * spread;
      const [route, end, tether] = ['route', 'end', 'tether'].map((kind) =>
        svg('path', {class: kind, '--robot': colour}));
      this.routes.append(route, end, tether);
      this.markers.append(marker);
      return {name, width, marker, route, end, tether, shift, aside: [0, 0], shown: null};
    });
  }

  highlight(name) {
    this.routes.classList.toggle('picking', name !== null);
    for (const member of this.members) member.route.classList.toggle('picked', member.name === name);
  }

  // Where a robot is, in metres, and the points of its route that are still ahead.
  locate(robot, pose, t) {
    const region = this.floor.regions.get(robot.at);
    if (!region) return null;
    const names = [robot.at, ...(robot.to ? [robot.to] : [])];
    if (robot.route[robot.along + names.length - 1] === names.at(-1)) {
      names.push(...robot.route.slice(robot.along + names.length));
    }
    const path = [region.at,
      ...names.slice(1).flatMap((name, i) => this.floor.crossing(names[i], name).slice(1))];
    if (pose) return {at: pose, ahead: path.slice(nearestLeg(path, pose) + 1)};
    if (!robot.to) return {at: region.at, ahead: path.slice(1)};
    const [from, gate, to] = path;
    const first = distance(from, gate);
    const second = distance(gate, to);
    const gone = clamp((t - robot.since) / (robot.takes || 1), 0, 1) * (first + second);
    return gone < first
      ? {at: between(from, gate, gone / first), ahead: path.slice(1)}
      : {at: between(gate, to, (gone - first) / (second || 1)), ahead: path.slice(2)};
  }

  // Moves every marker a share of the way to its place. Returns whether any has further to go.
  place(state, labels, share) {
    const resting = new Space(this.camera, labels.boxes);
    // A robot on its way must pass through doors, and past the names beside a lane.
    const names = labels.boxes.filter((box) => box.text && this.floor.roomy);
    const moving = new Space(this.camera, names);
    const seats = this.seatCrowds(state, resting);
    const turn = ({name}) => {
      if (state.robots.get(name).to) return 2;
      return seats.has(name) ? 0 : 1;
    };
    let restless = false;
    for (const member of [...this.members].sort((a, b) => turn(a) - turn(b))) {
      const robot = state.robots.get(member.name);
      const where = this.locate(robot, state.poses.get(member.name), state.t);
      const broken = robot.held || robot.capabilities.some((capability) => capability.failed);
      setAttributes(member.marker, {
        class: `marker${robot.present ? '' : ' away'}${broken ? ' broken' : ''}`,
        display: where ? null : 'none', 'aria-label': `${member.name} on the map`});
      if (!where) continue;
      const exact = this.camera.toScreen(where.at);
      const walls = this.walls(robot.at);
      const {at: target, size} = seats.get(member.name) ?? {
        at: this.findRoom(member, exact, robot.to ? moving : resting, !robot.to && walls), size: 1};
      for (const space of [resting, moving]) {
        space.take(target, member.width * size + 3, MARKER_HEIGHT * size + 3);
      }
      member.shown = between(member.shown ?? target, target, share);
      restless ||= distance(member.shown, target) > 0.2;
      member.marker.setAttribute('transform', `translate(${member.shown}) scale(${size})`);
      const astray = walls ? !robot.to && !within(walls, target) : member.aside.some(Boolean);
      setAttributes(member.tether, {d: astray ? polyline([exact, member.shown]) : null});
      this.trace(member, robot.present ? where.ahead : []);
    }
    return restless;
  }

  walls(name) {
    const outline = !this.floor.grid && this.floor.regions.get(name)?.outline;
    return outline && screenBox(this.camera, outline);
  }

  // In a crowded room the robots sit in rows, which hold more, and shrink if they must.
  seatCrowds(state, space) {
    const crowds = new Map();
    for (const member of this.members) {
      const {at, to} = state.robots.get(member.name);
      if (!to) crowds.set(at, [...(crowds.get(at) ?? []), member]);
    }
    return new Map([...crowds].flatMap(([region, crowd]) => {
      const walls = crowd.length > MOST_UNSEATED && this.walls(region);
      if (!walls) return [];
      const width = Math.max(...crowd.map((member) => member.width));
      const seats = (size) => space.rows(walls, width * size + 2, MARKER_HEIGHT * size + 2);
      const size = SIZES.find((tried) => seats(tried).length >= crowd.length) ?? SIZES.at(-1);
      return seats(size).slice(0, crowd.length).map((at, i) => [crowd[i].name, {at, size}]);
    }));
  }

  // The nearest free spot, inside the walls of its room if there is one.
  findRoom(member, [x, y], space, walls) {
    const [width, height] = [member.width + 3, MARKER_HEIGHT + 3];
    const spot = ([i, j]) => [x + i * (width + 1) / 2, y + j * (height + 1) / 2];
    const isFree = (step) => space.isFree(spot(step), width, height);
    const fits = (step) => walls && within(walls, spot(step), width, height) && isFree(step);
    const test = ASIDE.some(fits) ? fits : isFree;
    const best = space.isInside([x, y], 0, 0) && ASIDE.find(test);
    // Keeping to its last step aside, while that is nearly the best, stops a marker from flickering.
    const keeps = best && best.some(Boolean) && test(member.aside)
      && Math.hypot(...member.aside) <= Math.hypot(...best) + 1;
    if (!keeps) member.aside = best || [0, 0];
    return spot(member.aside);
  }

  trace(member, points) {
    const shift = member.shift * Math.min(1, this.camera.scale / 20); // stays within its lane
    const placed = points.map((point) =>
      this.camera.toScreen(point).map((value) => (value + shift).toFixed(1)));
    setAttributes(member.route, {d: placed.length ? polyline([member.shown, ...placed]) : null});
    setAttributes(member.end, {d: placed.length ? `M${placed.at(-1)}h0` : null});
  }
}
