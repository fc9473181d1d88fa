// Text reaches the page only as text nodes, so no name can become markup.

export const NO_ANSWER = "the host does not answer";

export const byId = (id) => document.getElementById(id);
export const all = (selector) => document.querySelectorAll(selector);

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setAttribute(node, name, value) {
  if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const CONFIRM_MS = 4000;

/** For what one stray touch must not do. */
export function onSecondTap(button, act) {
  const label = button.textContent;
  let timer = null;
  const reset = () => {
    clearTimeout(timer);
    timer = null;
    button.textContent = label;
  };
  button.onclick = () => {
    if (timer) {
      reset();
      act();
    } else {
      button.textContent = "Tap again";
      timer = setTimeout(reset, CONFIRM_MS);
    }
  };
  return button;
}

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)} %`);
