"use strict";

// The style sheet shows the pictures that the body's two attributes name.
const switches = document.getElementById("switches");

function applyGain() {
  const { gain, own } = switches.elements;
  own.disabled = gain.value === "time";
  document.body.dataset.gain = gain.value;
  document.body.dataset.from = own.checked ? "own" : "shared";
}

switches.addEventListener("change", applyGain);
// A browser that goes back to the page restores the switches, with no change event.
window.addEventListener("pageshow", applyGain);

// Each viewer borrows its pictures from the panels above it, so the page holds each only once.
const viewers = [...document.querySelectorAll(".comparison")].map((comparison) => {
  const figures = [...comparison.querySelectorAll("figure")];
  const flipper = comparison.appendChild(document.createElement("div"));
  const viewer = flipper.appendChild(document.createElement("div"));
  const choices = flipper.appendChild(document.createElement("div"));
  flipper.className = "flipper";
  viewer.className = "viewer";
  let shown;

  const buttons = figures.map((figure) => {
    const button = choices.appendChild(document.createElement("button"));
    button.textContent = figure.querySelector("figcaption").textContent;
    button.addEventListener("click", () => show(figure));
    return button;
  });
  choices.appendChild(document.createElement("p")).textContent =
    "Click the picture, or press F, to flip.";

  function show(figure) {
    shown = figure;
    viewer.replaceChildren(figure.cloneNode(true));
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", figures[at] === figure));
  }

  // A flip goes round the input and the outputs, or round what several filters removed.
  viewer.addEventListener("click", () => {
    const removed = figures.filter((figure) => figure.className === "removed");
    const others = figures.filter((figure) => !removed.includes(figure));
    const round = removed.length > 1 && removed.includes(shown) ? removed : others;
    show(round[(round.indexOf(shown) + 1) % round.length]);
  });
  show(figures[0]);
  return viewer;
});

document.addEventListener("keydown", (event) => {
  if (event.key.toLowerCase() === "f" && !(event.ctrlKey || event.metaKey || event.altKey)) {
    viewers.forEach((viewer) => viewer.click());
  }
});
