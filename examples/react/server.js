import { randomUUID } from "node:crypto";
import cookieSession from "cookie-session";
import { buildSync } from "esbuild";
import express from "express";
import { hub, hubUrl, mint } from "./hub.js";

// A name goes into a grant, where a space or a * would allow more.
const NAME = /^[a-z0-9]{1,20}$/;
const MAX_TEXT = 200;
const PUBLISH_WITHIN = 30_000;

const port = Number(process.env.PORT ?? 3000);
const entryPoints = [`${import.meta.dirname}/page/main.tsx`];
const [script] = buildSync({ entryPoints, bundle: true, format: "esm", write: false }).outputFiles;
const app = express();

/** @param {unknown} value */
const isName = (value) => typeof value === "string" && NAME.test(value);

app.use(express.static(`${import.meta.dirname}/public`));
app.get("/main.js", (_, response) => response.type("js").send(script.text));
app.use(cookieSession({ secret: randomUUID(), sameSite: "lax" }), express.urlencoded());

// This believes whatever name it is given. Put your own sign-in in its place.
app.post("/sign-in", (request, response) => {
  const user = request.body?.user;
  if (!isName(user)) return response.status(400).send("A name has 1 to 20 small letters or digits.");

  request.session = { user };
  return response.redirect(303, "/");
});

app.post("/sign-out", (request, response) => {
  request.session = null;
  response.redirect(303, "/");
});

app.get("/session", (request, response) => {
  response.set("Cache-Control", "no-store").json({ hubUrl, user: request.session?.user });
});

app.get("/token/:user", async (request, response) => {
  const { user } = request.params;
  if (user !== request.session?.user) return response.status(401).send("Sign in first.");

  const token = await mint({ sub: user, scope: `subscribe:users/${user} subscribe:online` });
  return response.set("Cache-Control", "no-store").type("text").send(token);
});

// Pages may not publish, so nobody can send a notification in another's name.
app.post("/notifications", async (request, response) => {
  const from = request.session?.user;
  if (!from) return response.status(401).send("Sign in first.");

  const { to, text } = request.body ?? {};
  if (!isName(to) || typeof text !== "string" || !text.trim() || text.length > MAX_TEXT) {
    return response.status(400).send(`Give a user's name, and a text of 1 to ${MAX_TEXT} characters.`);
  }

  try {
    await hub.publish(`users/${to}`, { from, text }, { retryFor: PUBLISH_WITHIN });
    return response.sendStatus(204);
  } catch (error) {
    console.error(error);
    return response.status(502).send("The hub did not take the notification.");
  }
});

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}, and again in a private window to be a second user.`);
});
