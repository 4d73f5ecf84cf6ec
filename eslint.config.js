import js from "@eslint/js";
import globals from "globals";

export default [
  {
    files: ["src/Gateway/WebConsole/**/*.js", "src/JavaScript/*.js"],
    languageOptions: { globals: globals.browser },
    rules: {
      ...js.configs.recommended.rules,
      curly: "error",
      eqeqeq: "error",
      "no-eval": "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property, message: "Data is text. Use textContent." })),
      ],
    },
  },
];
