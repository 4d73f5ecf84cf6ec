import { context } from "esbuild";

const hub = process.env.TOPICS_URL ?? "http://localhost:8080";
const port = Number(process.env.PORT ?? 3000);
const folder = import.meta.dirname;

const build = await context({
  entryPoints: [`${folder}/app.tsx`],
  outdir: `${folder}/public`,
  bundle: true,
  format: "esm",
  write: false,
  define: { HUB: JSON.stringify(hub) },
});

// This serves only the page, which calls the hub across origins.
await build.serve({ servedir: `${folder}/public`, host: "127.0.0.1", port });
console.log(`Open http://localhost:${port}`);
