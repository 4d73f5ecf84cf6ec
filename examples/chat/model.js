import { setTimeout as sleep } from "node:timers/promises";
import { MockLanguageModelV3 } from "ai/test";

/** @typedef {Parameters<MockLanguageModelV3["doStream"]>[0]} Call */
/** @typedef {Awaited<ReturnType<MockLanguageModelV3["doStream"]>>["stream"]} PartStream */
/** @typedef {PartStream extends ReadableStream<infer Part> ? Part : never} Part */

const WORD_INTERVAL = 120;
const ANSWER = `I am a mock model, so I always say the same. Every word of this answer is an event, which the hub \
stores before it passes it on. Reload the page now, or restart the hub, and I go on from the same word. Press Stop, \
and I stop on the server too. Nothing is lost, and nothing comes twice.`;

/** Needs no account. To use a real model, export a provider's instead, such as `openai("gpt-5-mini")`. */
export const model = new MockLanguageModelV3({
  async doStream(call) {
    // The mock records every call, which a server cannot afford.
    model.doStreamCalls.length = 0;

    const parts = speak(call);
    return {
      stream: new ReadableStream({
        async pull(controller) {
          const { done, value } = await parts.next();
          if (done) {
            controller.close();
          } else {
            controller.enqueue(value);
          }
        },
      }),
    };
  },
});

/**
 * @param {Call} call
 * @returns {AsyncGenerator<Part, void>}
 */
async function* speak({ prompt, abortSignal }) {
  const words = `You asked: ${lastQuestion(prompt)}\n\n${ANSWER}`.split(/(?= )/);
  let written = 0;

  yield { type: "text-start", id: "text" };
  try {
    for (const word of words) {
      await sleep(WORD_INTERVAL, null, { signal: abortSignal });
      written++;
      yield { type: "text-delta", id: "text", delta: word };
    }
  } finally {
    console.log(`The model wrote ${written} of ${words.length} words.`);
  }

  yield { type: "text-end", id: "text" };
  yield {
    type: "finish",
    finishReason: { unified: "stop", raw: undefined },
    usage: {
      inputTokens: { total: 0, noCache: 0, cacheRead: 0, cacheWrite: 0 },
      outputTokens: { total: written, text: written, reasoning: 0 },
    },
  };
}

/** @param {Call["prompt"]} prompt */
function lastQuestion(prompt) {
  const question = prompt.findLast((message) => message.role === "user");
  return question?.content.find((part) => part.type === "text")?.text;
}
