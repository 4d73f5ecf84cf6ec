import js from "@eslint/js";
import hooks from "eslint-plugin-react-hooks";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

export default defineConfig(
  { ignores: [".venv"] },
  js.configs.recommended,
  typescript.configs.recommended,
  // tsc checks names, in JavaScript too.
  { rules: { "no-undef": "off" } },
  { files: ["react/**"], ...hooks.configs.flat.recommended },
);
