"use strict";

// Each viewer borrows its pictures from the row of panels, so the page holds each only once.
const viewers = [...document.querySelectorAll("section[id^=gather]")].map((section) => {
  const viewer = section.querySelector(".viewer");
  const buttons = section.querySelectorAll("button");

  function show(name) {
    viewer.src = section.querySelector(`.panels img[alt="${name}"]`).src;
    viewer.alt = name;
    for (const button of buttons) {
      button.setAttribute("aria-pressed", button.textContent === name);
    }
  }

  for (const button of buttons) {
    button.addEventListener("click", () => show(button.textContent));
  }
  viewer.addEventListener("click", () => show(viewer.alt === "Input" ? "Output" : "Input"));
  show("Input");
  viewer.hidden = section.querySelector(".flipper").hidden = false;
  return viewer;
});

document.addEventListener("keydown", (event) => {
  if (event.key.toLowerCase() === "f" && !(event.ctrlKey || event.metaKey || event.altKey)) {
    viewers.forEach((viewer) => viewer.click());
  }
});
