/**
 * Returns a list that collects what this page or worker logs as an error, leaves uncaught, or is
 * refused by its content security policy. WebKit's driver reports none of these.
 */
export function recordProblems() {
  const problems = [];
  const logError = console.error;
  console.error = (...values) => {
    problems.push(`logged: ${values.join(" ")}`);
    logError(...values);
  };
  addEventListener("error", ({ message }) => problems.push(`uncaught: ${message}`));
  addEventListener("unhandledrejection", ({ reason }) => problems.push(`unhandled: ${reason}`));
  addEventListener(
    "securitypolicyviolation",
    ({ blockedURI }) => problems.push(`refused: ${blockedURI}`),
  );
  return problems;
}
