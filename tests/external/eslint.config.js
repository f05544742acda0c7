// Pages run in a browser; the checks in this folder run in Node.
import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", "dist/", "**/.venv/", ".aws-sam/"] },
  js.configs.recommended,
  { files: ["{functions,sandbox}/**"], languageOptions: { globals: globals.browser } },
  { ignores: ["{functions,sandbox}/**"], languageOptions: { globals: globals.node } },
];
