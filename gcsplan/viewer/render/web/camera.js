// The turntable camera of camera.py. Points come as flat lists of x, y, z.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) =>
  [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

class Camera {
  constructor(view) {
    Object.assign(this, view, { target: [0, 0, 0], center: [0, 0], zoom: 1, moved: false });
  }

  // Rows that point right, up and towards the eye.
  get basis() {
    const turn = (this.azimuth * Math.PI) / 180, tilt = (this.elevation * Math.PI) / 180;
    const right = [-Math.sin(turn), Math.cos(turn), 0];
    const back = [right[1] * Math.cos(tilt), -right[0] * Math.cos(tilt), Math.sin(tilt)];
    return [right, cross(back, right), back];
  }

  // For each point: its pixel, and how far it is towards the eye.
  see(points) {
    const [right, up, back] = this.basis, seen = [];
    for (let i = 0; i < points.length; i += 3) {
      const local = this.target.map((origin, axis) => points[i + axis] - origin);
      const depth = dot(local, back);
      const size = this.magnification(depth);
      seen.push([this.center[0] + size * dot(local, right), this.center[1] - size * dot(local, up), depth]);
    }
    return seen;
  }

  // The pixels that a unit of length covers at that depth.
  magnification(depth) {
    return this.zoom * (this.flat ? 1 : this.distance / Math.max(this.distance - depth, 0.1));
  }

  fit(left, top, right, bottom) {
    const seen = this.see(this.outline);
    const [xs, ys] = [0, 1].map((axis) => seen.map((pixel) => pixel[axis]));
    const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    this.zoom = Math.max(10, Math.min((right - left) / (x1 - x0), (bottom - top) / (y1 - y0)));
    this.center = [(left + right - this.zoom * (x0 + x1)) / 2, (top + bottom - this.zoom * (y0 + y1)) / 2];
    return this;
  }

  turn(dx, dy) {
    this.moved = true;
    this.azimuth -= 0.4 * dx;
    this.elevation = Math.max(-90, Math.min(90, this.elevation + 0.4 * dy));
  }

  pan(dx, dy) {
    const [right, up] = this.basis;
    this.moved = true;
    this.target = this.target.map((value, axis) => value - (dx * right[axis] - dy * up[axis]) / this.zoom);
  }

  zoomAt(factor, x, y) {
    this.pan(this.center[0] - x, this.center[1] - y);
    this.zoom *= factor;
    this.pan(x - this.center[0], y - this.center[1]);
  }
}

const turning = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);

function convexHull(pixels) {
  const sorted = [...pixels].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const half = (sweep) => {
    const chain = [];
    for (const pixel of sweep) {
      while (chain.length > 1 && turning(chain.at(-2), chain.at(-1), pixel) <= 0) chain.pop();
      chain.push(pixel);
    }
    return chain.slice(0, -1);
  };
  return sorted.length < 3 ? sorted : [...half(sorted), ...half(sorted.reverse())];
}

// The regions under a pixel, smallest first.
function regionsUnder(regions, camera, pixel, reach) {
  const hits = [];
  regions.forEach((region, index) => {
    const seen = camera.see(region.points);
    const beside = (axis, way) => seen.every((corner) => way * (corner[axis] - pixel[axis]) > reach);
    if (beside(0, 1) || beside(0, -1) || beside(1, 1) || beside(1, -1)) return;
    let area = 0;
    const inside = convexHull(seen).every((corner, k, hull) => {
      const next = hull[(k + 1) % hull.length], part = turning(corner, next, pixel);
      area += part;
      return part >= -reach * Math.hypot(next[0] - corner[0], next[1] - corner[1]);
    });
    if (inside) hits.push([area, index]);
  });
  return hits.sort((a, b) => a[0] - b[0]).map((hit) => hit[1]);
}
