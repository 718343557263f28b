// Paints the crowds of animation.py, as crowds.py does.

// Where each body that exists at that share is, and its heading.
function bodiesAt({ radii, colors, keys, points, during, names, headings }, share) {
  return radii.flatMap((own, body) => {
    if (share < during[body][0] || share > during[body][1]) return [];
    let [before, after] = [0, keys.length - 1];
    while (after - before > 1) {
      const middle = (before + after) >> 1;
      if (keys[middle] <= 2 * body + share) before = middle;
      else after = middle;
    }
    const part = Math.min(1, (2 * body + share - keys[before]) / (keys[after] - keys[before] || 1));
    const mixed = (values, width = 1, axis = 0) =>
      values[width * before + axis] * (1 - part) + values[width * after + axis] * part;
    const point = [0, 1, 2].map((axis) => mixed(points, 3, axis));
    const least = radii.length > 30 ? 2 : 4.5;
    return [{ point, radii: own, least, color: colors[body], name: names[body], heading: headings && mixed(headings) }];
  });
}

function paintBody(pen, { point, radii, least, color, heading, pixel: [x, y, depth] }, camera) {
  const scale = camera.magnification(depth);
  if (heading !== null) {
    const length = Math.max(3 * radii[0], 42 / scale);
    const tip = (turn) => camera.see(
      [point[0] + length * Math.cos(heading + turn), point[1] + length * Math.sin(heading + turn), point[2]])[0];
    ink(pen, css(color), css([...color.slice(0, 3), 255]), 1, [[x, y], tip(-0.35), tip(0.35)]);
  } else if (color[3]) {
    const [wide, high] = camera.basis.map(
      (row) => Math.max(least, scale * Math.hypot(...row.map((value, axis) => value * radii[axis]))));
    pen.beginPath();
    pen.ellipse(x, y, wide, high, 0, 0, 2 * Math.PI);
    const rim = css([...color.slice(0, 3), Math.min(255, 3 * color[3])], 0.7);
    Object.assign(pen, { fillStyle: css(color), strokeStyle: rim, lineWidth: wide > 4 ? 1 : 0.5 });
    pen.fill();
    pen.stroke();
  }
}

function paintCrowds(pen, crowds, camera, share) {
  const bodies = crowds.flatMap((crowd) => bodiesAt(crowd, share));
  bodies.forEach((body) => ([body.pixel] = camera.see(body.point)));
  const isSolid = (body) => body.color[3] > 127;
  bodies.sort((a, b) => isSolid(a) - isSolid(b) || a.pixel[2] - b.pixel[2]);
  bodies.forEach((body) => paintBody(pen, body, camera));
  for (const { name, color, radii, least, pixel: [x, y, depth] } of bodies.filter((body) => body.name)) {
    const high = Math.hypot(...camera.basis[1].map((value, axis) => value * radii[axis]));
    const label = { text: name, size: 11, color: color.slice(0, 3).map((value) => 0.7 * value) };
    paintLabel(pen, { label, spot: [x, y - 9 - Math.max(least, camera.magnification(depth) * high)] });
  }
}
