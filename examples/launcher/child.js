import { spawn } from "node:child_process";

const STOP_WITHIN = 20_000;

/**
 * Starts a program that writes its errors to this terminal.
 * @param {string[]} command
 * @param {NodeJS.ProcessEnv} variables They are added to this process's environment.
 * @param {"inherit" | "pipe"} output
 */
export function startChild([program, ...options], variables, output) {
  const env = { ...process.env, ...variables };
  const child = spawn(program, options, { env, stdio: ["ignore", output, "inherit"] });
  child.on("error", (error) => console.error(`Cannot run ${program}: ${error.message}`));

  /** @type {Promise<number | null>} */
  const ended = new Promise((resolve) => child.on("close", resolve));

  async function stop() {
    child.kill();
    const deadline = setTimeout(() => child.kill("SIGKILL"), STOP_WITHIN);
    await ended;
    clearTimeout(deadline);
  }

  return { output: child.stdout, ended, stop };
}
