// The gate types, failure models and scales that the service knows.

import { requestJson } from "../api.js";
import { PATIENCE } from "../connection.js";

/** Until the service has answered, there is only enough to draw a tree and give it probabilities. */
export const words = {
  gate_types: ["and", "or"],
  failure_models: {},
  reciprocals: {},
  times_and_rates: [],
  common_cause_models: [],
  time_units: [],
  scales: {},
};

let isLoaded = false;

export async function loadWords() {
  if (isLoaded) return;
  Object.assign(words, await requestJson("v1/drafts/vocabulary", { seconds: 4 * PATIENCE.seconds }));
  isLoaded = true;
}
