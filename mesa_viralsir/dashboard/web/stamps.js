// Small pictures blended into an image by hand. Without a GPU, thousands of drawImage calls a frame
// take several times as long.

// The pixels that `draw(pen)` leaves on a canvas of this size.
export function painted(width, height, draw) {
  const pen = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
  draw(pen);
  return pen.getImageData(0, 0, width, height);
}

// Each visible pixel of a square picture, as x and y from its middle, red, green, blue and alpha.
export function stampOf({ data, width }) {
  const pixels = [];
  for (let at = 0; at < width * width; at++)
    if (data[4 * at + 3])
      pixels.push(
        (at % width) - width / 2,
        Math.floor(at / width) - width / 2,
        ...data.slice(4 * at, 4 * at + 4),
      );
  return Int16Array.from(pixels);
}

// The image must be opaque.
export function press(stamp, { data, width, height }, middleX, middleY) {
  for (let k = 0; k < stamp.length; k += 6) {
    const x = middleX + stamp[k];
    const y = middleY + stamp[k + 1];
    if (!(x >= 0 && x < width && y >= 0 && y < height)) continue;
    const at = 4 * (y * width + x);
    for (let channel = 0; channel < 3; channel++)
      data[at + channel] += ((stamp[k + 2 + channel] - data[at + channel]) * stamp[k + 5] + 128) >> 8;
  }
}
