// Plays a raster's trials as clicks, with a cursor that moves along the row. Only the Listen button starts it.

const PITCHES_HZ = [1800, 700, 3200, 1100, 420];
const GAP_S = 0.45;
let audio, stopSound;

// Phones allow sound only if it is prepared during the touch, which is before the kernel answers.
function prepareSound() {
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // Or an iPhone's ring switch mutes it.
  audio ??= new AudioContext();
  audio.resume();
}

function clickAt(pitchHz) {
  const buffer = audio.createBuffer(1, Math.round(0.012 * audio.sampleRate), audio.sampleRate);
  const samples = buffer.getChannelData(0);
  samples.forEach((_, i) => (samples[i] = 0.5 * Math.sin((2 * Math.PI * pitchHz * i) / audio.sampleRate) * Math.exp(-i / (0.0015 * audio.sampleRate))));
  return buffer;
}

function play(plot, { seconds, trials }) {
  stopSound?.();
  const speaker = new GainNode(audio);
  speaker.connect(audio.destination);
  const [delay, voices] = [0.15, PITCHES_HZ.map(clickAt)];
  // The cursor keeps its own time, since a browser without a speaker may not advance the audio's.
  const [began, heardFrom] = [performance.now() / 1000 + delay, audio.currentTime + delay];
  trials.forEach(({ clicks }, n) =>
    clicks.forEach((times, cell) => {
      for (const time of times) {
        const source = new AudioBufferSourceNode(audio, { buffer: voices[cell] });
        source.connect(speaker);
        source.start(heardFrom + n * (seconds + GAP_S) + time);
      }
    }),
  );

  const [row, cursor, words] = ["sb-row-heard", "sb-cursor", "sb-tip sb-heard"].map((className) => make("div", { className }));
  plot.querySelector(".bqplot.figure").append(...(trials.length > 1 ? [row] : []), cursor, words);
  const button = plot.querySelector('[data-action="listen"]');
  const restore = confirmOn(Object.assign(button, { ariaPressed: "true" }), "Stop");
  const redraw = onRedraw(plot, () => stopSound?.());
  let frame;
  stopSound = () => {
    speaker.disconnect();
    redraw.disconnect();
    cancelAnimationFrame(frame);
    [row, cursor, words].forEach((element) => element.remove());
    restore();
    button.ariaPressed = stopSound = null;
  };

  (function follow() {
    const elapsed = Math.max(performance.now() / 1000 - began, 0);
    const trial = trials[Math.floor(elapsed / (seconds + GAP_S))];
    if (!trial) return stopSound();
    const along = Math.min((elapsed % (seconds + GAP_S)) / seconds, 1);
    const [first, last] = [placeIn(plot, 0, trial.top), placeIn(plot, 1, trial.bottom)];
    const [above, below] = [placeIn(plot, along, 1), placeIn(plot, along, 0)];
    row.style.cssText = `left:${first.left}%;width:${last.left - first.left}%;top:${first.top}%;height:${last.top - first.top}%`;
    cursor.style.cssText = `left:${above.left}%;top:${above.top}%;height:${below.top - above.top}%`;
    words.style.cssText = `left:${first.left}%;bottom:0`;
    words.textContent = trial.words;
    frame = requestAnimationFrame(follow);
  })();
}
