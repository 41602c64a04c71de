// The map panel: stacks the floor, the routes, the doors, the labels and the robots.

class MapView {
  constructor(scene, state, send, signal) {
    const element = byId('map');
    const floor = new Floor(scene.map);
    const camera = new Camera(element, floor.bounds, floor.roomy || floor.grid ? 18 : 40, signal);
    const doors = new Doors(floor, camera, state, send);
    const fleet = new Fleet(scene, floor, camera, send && ((name, node) => {
      const {present} = state.robots.get(name);
      const click = () => { send(presenceOrder(name, present)); byId('menu').close(); };
      openMenu(name, node.getBoundingClientRect(),
        html('button', {click}, present ? 'Take out of the team' : 'Bring into the team'));
    }));
    Object.assign(this, {state, floor, camera, doors, fleet, restless: false, doorsDrawn: ''});
    this.levels = svg('g');
    this.ground = floor.draw();
    this.labels = svg('g');
    element.replaceChildren(
      this.levels, this.ground, fleet.routes, doors.layer, this.labels, fleet.markers);
    if (!floor.regions.size) element.append(svg('text', {x: '50%', y: '50%'}, 'There is no map.'));
    byId('legend').hidden = !floor.regions.size;
    byId('lift-key').hidden = !scene.map.doors.some((door) => door.lift);
    if (!send) return;
    element.addEventListener('click', (event) => {
      const door = !camera.dragged && doors.nearest(camera.pointer(event));
      if (door) doors.menu(door, {right: event.clientX, top: event.clientY});
    }, {signal});
    byId('pick-door').addEventListener(
      'click', (event) => doors.pick(event.target.getBoundingClientRect()), {signal});
  }

  update(changed, elapsed) {
    const {state, floor, camera, doors} = this;
    const moved = camera.settle();
    const doorsNow = changed.has('robots')
      ? JSON.stringify([...state.robots.values()].map((robot) => robot.doors)) : this.doorsDrawn;
    if (moved || doorsNow !== this.doorsDrawn) {
      this.doorsDrawn = doorsNow;
      this.ground.setAttribute('transform', camera.transform);
      this.ground.classList.toggle('close-up', camera.scale > 9);
      this.space = new Space(camera);
      for (const line of floor.lines()) this.space.avoid(line.map((p) => camera.toScreen(p)));
      this.levels.replaceChildren(...drawLevels(floor, camera, this.space));
      const captions = doors.draw(this.space);
      this.labels.replaceChildren(
        ...doors.arrows(), ...captions, ...drawRegionLabels(floor, camera, this.space));
    }
    if (moved || changed.size || this.restless) {
      this.restless = this.fleet.place(state, this.space, moved ? 1 : 1 - Math.exp(-elapsed / 0.08));
    }
  }
}
