// Package schemas has no code of its own. Its tests keep the JSON schemas under docs/schema
// in step with the loaders of definitions and scenarios.
package schemas
