// For the PDF: the form gets the first page to itself, in smaller type if need be. One that is still too long runs on.
"use strict";
addEventListener("load", () => {
  const PAGE = (264 * 96) / 25.4; // the height that loadspec.css leaves on A4, less a little, in pixels
  const SMALLEST = 0.8;
  const form = document.querySelector(".ls-form");
  if (!form) return;
  const top = document.querySelector("article h1").getBoundingClientRect().top;
  const fits = () => form.getBoundingClientRect().bottom - top <= PAGE;
  for (let zoom = 1; !fits() && zoom > SMALLEST + 0.001; ) form.style.zoom = zoom -= 0.02;
  if (fits()) form.style.breakAfter = "page";
});
