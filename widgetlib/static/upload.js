// Sends the chosen files to the kernel piece by piece, waiting after each for word to go on.

const PIECE_BYTES = 2 * 2 ** 20;
// A sorter's folder also holds gigabytes of raw signal and waveforms, which are left on disk.
const WANTED_IN_FOLDER = /^(spike_(times|clusters|templates)\.npy|params\.py|.*\.(csv|tsv|xlsx|stam|stad))$/i;

function render({ model, el }) {
  el.classList.add("sb-upload");
  el.innerHTML = `
    <label>Choose files<input type="file" multiple></label>
    <label>Choose a folder<input type="file" webkitdirectory></label>
    <span>or drop files here</span><progress hidden></progress>`;
  const bar = el.querySelector("progress");

  function ask(message, buffers) {
    return new Promise((resolve) => {
      const answered = (reply) => {
        model.off("msg:custom", answered);
        resolve(reply.go_on);
      };
      model.on("msg:custom", answered);
      model.send(message, undefined, buffers);
    });
  }

  async function send(files) {
    if (!bar.hidden) return;
    Object.assign(bar, { hidden: false, value: 0, max: files.reduce((sum, file) => sum + file.size, 1) });
    try {
      if (!(await ask({ action: "begin", files: files.map(({ name, size }) => ({ name, size })) }))) return;
      for (const file of files) {
        for (let start = 0; start < file.size; start += PIECE_BYTES) {
          const piece = await file.slice(start, start + PIECE_BYTES).arrayBuffer();
          if (!(await ask({ action: "piece", name: file.name }, [piece]))) return;
          bar.value += piece.byteLength;
        }
      }
      await ask({ action: "end" });
    } catch {
      await ask({ action: "unreadable" });
    } finally {
      bar.hidden = true;
    }
  }

  for (const input of el.querySelectorAll("input")) {
    input.onchange = async () => {
      const files = [...input.files];
      if (files.length) await send(input.webkitdirectory ? files.filter((file) => WANTED_IN_FOLDER.test(file.name)) : files);
      input.value = "";
    };
  }
  el.ondragover = (event) => event.preventDefault();
  el.ondrop = (event) => {
    event.preventDefault();
    send([...event.dataTransfer.files]);
  };
}

export default { render };
