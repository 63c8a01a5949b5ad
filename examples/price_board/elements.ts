export const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export function byId<E extends HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}
