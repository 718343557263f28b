// Paints the marks of drawing.py on a 2D canvas. Each becomes jobs: a depth and a function.

const css = ([red, green, blue, alpha = 255], light = 1) =>
  `rgba(${red * light},${green * light},${blue * light},${alpha / 255})`;

const pictures = new Map();
function picture(address) {
  if (!pictures.has(address)) {
    const onload = () => {
      state.still = null;
      paint();
    };
    pictures.set(address, Object.assign(new Image(), { onload, src: address }));
  }
  return pictures.get(address);
}

function trace(pen, pixels) {
  pixels.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  pen.closePath();
}

function ink(pen, fill, stroke, width, ...polygons) {
  pen.beginPath();
  polygons.forEach((polygon) => trace(pen, polygon));
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  if (fill) pen.fill();
  if (stroke) pen.stroke();
}

const depthOf = (pixels) => pixels.reduce((sum, pixel) => sum + pixel[2], 0) / pixels.length;

function lightOn(mark, first, lamp) {
  const [a, b, c] = [0, 1, 2].map((k) => 3 * mark.triangles[first + k]);
  const side = (to) => [0, 1, 2].map((axis) => mark.points[to + axis] - mark.points[a + axis]);
  const normal = cross(side(b), side(c));
  return 0.68 + (0.36 * Math.abs(dot(normal, lamp))) / (Math.hypot(...normal) || 1);
}

const JOBS = {
  *Surface(pen, mark, seen, camera) {
    const [right, up, back] = camera.basis;
    const lamp = back.map((value, axis) => 0.7 * value + 0.62 * up[axis] - 0.35 * right[axis]);
    const level = mark.points.every((value, i) => i % 3 < 2 || value === mark.points[2]);
    let first = 0;
    for (const count of mark.counts) {
      const faces = Array.from({ length: count }, (_, k) =>
        [0, 1, 2].map((corner) => seen[mark.triangles[first + 3 * k + corner]]));
      if (count && mark.rim) {
        // A silhouette, filled as often as a line of sight crosses the surface.
        const outline = convexHull(faces.flat()), fill = css(mark.color, 0.9);
        yield [depthOf(outline), () => [0, css(mark.rim)].forEach((rim) => ink(pen, fill, rim, 1, outline))];
      } else if (count && level) {
        // In one path, triangles leave no seams.
        const even = faces.map((face) => (turning(...face) < 0 ? face.reverse() : face));
        yield [depthOf(faces[0]), () => {
          pen.beginPath();
          even.forEach((face) => trace(pen, face));
          pen.fillStyle = css(mark.color);
          pen.fill();
        }];
      } else {
        for (const [k, face] of faces.entries()) {
          const fill = css(mark.color, lightOn(mark, first + 3 * k, lamp));
          yield [depthOf(face), () => ink(pen, fill, mark.color[3] > 250 && fill, 0.5, face)];
        }
      }
      first += 3 * count;
    }
  },

  *Lines(pen, mark, seen, camera) {
    const stroke = (from, to, color) => () => {
      pen.beginPath();
      for (let i = from; i < to; i += 2) {
        pen.moveTo(...seen[mark.edges[i]]);
        pen.lineTo(...seen[mark.edges[i + 1]]);
      }
      Object.assign(pen, { strokeStyle: css(color), lineWidth: mark.width });
      pen.stroke();
    };
    // Long paths are slow to stroke, and in space each segment has a depth of its own.
    const step = mark.colors.length > 1 || (!camera.flat && mark.edges.length < 4000) ? 2 : 64;
    for (let i = 0; i < mark.edges.length; i += step) {
      const [tail, head] = [mark.edges[i], mark.edges[i + 1]];
      const color = mark.colors[mark.colors.length > 1 ? tail : 0];
      yield [depthOf([seen[tail], seen[head]]), stroke(i, Math.min(i + step, mark.edges.length), color)];
    }
  },

  *Dots(pen, mark, seen) {
    for (const [x, y, depth] of seen) {
      yield [depth, () => {
        pen.beginPath();
        pen.arc(x, y, mark.size / 2, 0, 2 * Math.PI);
        pen.fillStyle = css(mark.color);
        pen.fill();
      }];
    }
  },

  *Raster(pen, mark, [origin, across, , down]) {
    yield [origin[2], () => {
      pen.save();
      pen.transform(across[0] - origin[0], across[1] - origin[1],
        down[0] - origin[0], down[1] - origin[1], origin[0], origin[1]);
      const image = picture(mark.image);
      pen.imageSmoothingEnabled = Math.hypot(across[0] - origin[0], across[1] - origin[1]) < image.width;
      pen.drawImage(image, 0, 0, 1, 1);
      pen.restore();
    }];
  },
};

// A figure's marks, moved to where they are at that share of the way.
function posed({ parts, poses, during }, share) {
  const place = share * (poses.length - 1), [before, after] = [Math.floor, Math.ceil].map((to) => poses[to(place)]);
  return parts.flatMap((marks, part) => {
    if (during && !(during[part][0] <= share && share <= during[part][1])) return [];
    const rows = before[part].map((value, k) => value + (place % 1) * (after[part][k] - value));
    const moved = (_, i, points) => {
      const x = i - (i % 3), row = 4 * (i % 3);
      return rows[row] * points[x] + rows[row + 1] * points[x + 1] + rows[row + 2] * points[x + 2] + rows[row + 3];
    };
    return marks.map((mark) => ({ ...mark, points: mark.points.map(moved) }));
  });
}

const figureMarks = (layers, share) => layers.flatMap(({ figure }) => (figure ? posed(figure, share) : []));

function paintMarks(pen, marks, camera, sorted) {
  const jobs = marks.flatMap((mark) => [...JOBS[mark.kind](pen, mark, camera.see(mark.points), camera)]);
  if (sorted) jobs.sort((a, b) => a[0] - b[0]);
  jobs.forEach((job) => job[1]());
}

function paintIcon(pen, address, [x, y]) {
  pen.drawImage(picture(address), x - 14, y - 14, 28, 28);
}

// As labels.py: each label takes the first of its spots that is free, off the path if it can.
function placedLabels(pen, layers, camera, busy, width, height) {
  const squares = (points, half) => camera.see(points).map(([x, y]) => [x, y, half, half]);
  const taken = squares(layers.flatMap((layer) => layer.pins.flatMap((pin) => pin.point)), 10);
  const path = squares(busy, 3);
  const inView = ([x, y]) => x > 0 && y > 0 && x < width && y < height;
  const labels = layers.flatMap((layer) => layer.labels).filter((l) => inView(camera.see(l.anchors)[0]));
  taken.push(...squares(labels.filter((label) => label.boxed).flatMap((label) => label.anchors), 5));
  const isMinor = (label) => !label.outward && !label.boxed, placed = [];
  for (const label of labels.sort((a, b) => isMinor(a) - isMinor(b)).slice(0, 400)) {
    const { text, half } = measure(pen, label);
    const free = (boxes) => (spot) => !boxes.some(
      (box) => [0, 1].every((axis) => Math.abs(box[axis] - spot[axis]) < box[axis + 2] + half[axis]));
    const spots = spotsFor(label, camera, half).filter(free(taken));
    const spot = spots.find(free(path)) || spots[0];
    if (!spot) continue;
    taken.push([spot[0], spot[1], half[0] + 1, half[1] + 1]);
    placed.push({ label, spot, anchor: camera.see(label.anchors)[0] });
  }
  return placed;
}

function paintLabel(pen, { label, spot: [x, y] }) {
  const { text, half } = measure(pen, label);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineWidth: 3, strokeStyle: "#fffb" });
  pen.fillStyle = css(label.color);
  if (label.boxed) {
    pen.beginPath();
    pen.roundRect(x - half[0], y - half[1], 2 * half[0], 2 * half[1], half[1]);
    pen.fill();
    pen.fillStyle = "#fff";
  } else pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

// Sets the label's font, and gives its text as shown with half its width and height.
function measure(pen, label) {
  pen.font = `${label.boxed ? "bold " : ""}${label.size + 0.5}px system-ui, sans-serif`;
  const text = label.text.length > 40 ? `${label.text.slice(0, 39)}…` : label.text;
  const wide = pen.measureText(text).width / 2, high = label.boxed ? 0.725 * label.size : label.size / 2 + 1;
  return { text, half: [label.boxed ? Math.max(high, wide + high / 2) : wide + 1, high] };
}

function spotsFor(label, camera, half) {
  const anchors = camera.see(label.anchors), [x, y] = anchors[0];
  if (label.outward) {
    const [beyond] = camera.see(label.outward.map((way, axis) => label.anchors[axis] + 1e-3 * way));
    const angle = Math.atan2(beyond[1] - y, beyond[0] - x), way = [Math.cos(angle), Math.sin(angle)];
    const reach = label.margin + Math.abs(way[0]) * half[0] + Math.abs(way[1]) * half[1];
    return [[x + reach * way[0], y + reach * way[1]]];
  }
  const ways = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const beside = (label.boxed ? [6, 20, 36] : [6]).map((more) => label.margin + more).flatMap(
    (gap) => ways.map(([dx, dy]) => [x + dx * (half[0] + gap), y + dy * (half[1] + gap)]));
  return anchors.length > 1 ? [...anchors, ...beside] : beside;
}
