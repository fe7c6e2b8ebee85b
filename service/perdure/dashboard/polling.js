// When to read the server again. No other module decides that.

const REFRESH_MS = 1000;

// Calls `load` again and again, one call at a time, and then `onLoaded` with its error or null.
export function keepFresh(load, onLoaded) {
  let isStopped = false;
  let isHurried = false;
  let wake = null;

  async function run() {
    while (!isStopped) {
      isHurried = false;
      const failure = await load().then(() => null, (error) => error);
      // Apart from the loop, so that a fault in drawing does not end it.
      queueMicrotask(() => isStopped || onLoaded(failure));
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, isHurried ? 0 : REFRESH_MS);
      });
    }
  }

  run();
  return {
    hurry() {
      isHurried = true;
      wake?.();
    },
    stop() {
      isStopped = true;
    },
  };
}
