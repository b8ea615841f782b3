$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's configuration; workflow/config/config.yaml explains each key.
type: object
additionalProperties: false
properties:
  preset: {enum: [full, quick]}
  output: {type: string, minLength: 1}
  scratch: {type: [string, "null"]}
  examples: {type: array, uniqueItems: true, items: {type: string}}
  sizes: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 3}}
  depth_size: {type: integer, minimum: 3}
  figure_size: {type: integer, minimum: 3}
  parameters: {enum: [published, found]}
  search_size: {type: integer, minimum: 3}
  search_stride: {type: integer, minimum: 1}
  search_seconds: {type: number, exclusiveMinimum: 0}
  sampling_time_limit: {type: [number, "null"], minimum: 0}
  methods: {type: [array, "null"], minItems: 1, uniqueItems: true, items: {type: string}}
  repeats: {type: integer, minimum: 3}
  seed: {type: integer, minimum: 0}
  threads: {type: [integer, "null"], minimum: 1}
  memory_gb: {type: [number, "null"], exclusiveMinimum: 0}
  disk_gb: {type: [number, "null"], exclusiveMinimum: 0}
  study: {enum: [full, small]}
  time_limit: {type: number, exclusiveMinimum: 0}
  plugins: {type: array, uniqueItems: true, items: {type: string}}
  tensors:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [name, file]
      properties:
        name: {type: string, minLength: 1}
        file: {type: string}
        rhs: {type: string}
        var: {type: string}
        rhs_var: {type: string}
        order: {type: integer, minimum: 2}
        dim: {type: integer, minimum: 1}
        index_base: {type: integer, enum: [0, 1]}
        layout: {type: string, enum: [coordinates, matrix]}
  experiment: {type: [string, "null"], minLength: 1}
  history: {type: string, pattern: "^[^-]"}
