import { StrictMode, useState } from "react";
import { createRoot } from "react-dom/client";
import { useTopic } from "./useTopic";

// Filled in by serve.js.
declare const HUB: string;

function Room({ name }: { name: string }) {
  const [lines, setLines] = useState<string[]>([]);
  const [subject, setSubject] = useState("No subject");
  const [problem, setProblem] = useState("");
  const connection = useTopic(`${HUB}/subscribe/rooms/${name}?since=10m`, {
    message: (text) => setLines((shown) => [...shown.slice(-99), text]),
    subject: setSubject,
    "topics.gap": () => setProblem("Some messages may be missing."),
  });

  async function publish(event: string, form: FormData) {
    try {
      const reply = await fetch(`${HUB}/publish/rooms/${name}?event=${event}`, { method: "POST", body: form.get("text") });
      setProblem(reply.ok ? "" : (await reply.json()).detail);
    } catch {
      setProblem(`No hub at ${HUB} answers this origin.`);
    }
  }

  return (
    <>
      <p>Connection: <strong role="status">{connection}</strong></p>
      <h2>{subject}</h2>
      <ul>{lines.map((line, index) => <li key={index}>{line}</li>)}</ul>
      <form action={(form) => publish("message", form)}>
        <input name="text" aria-label="Text" required />{" "}
        <button>Send</button>{" "}
        <button formAction={(form) => publish("subject", form)}>Set subject</button>
      </form>
      <p role="alert">{problem}</p>
    </>
  );
}

function App() {
  const [room, setRoom] = useState("lobby");
  return (
    <>
      <select aria-label="Room" value={room} onChange={(event) => setRoom(event.target.value)}>
        <option>lobby</option>
        <option>garden</option>
      </select>
      <Room key={room} name={room} />
    </>
  );
}

createRoot(document.querySelector("main")!).render(<StrictMode><App /></StrictMode>);
