package message

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

func writeV2Report(w *jsonx.Writer, r *problem.Report) {
	w.Open("body", '{')
	w.String("code", string(r.Code))
	w.Optional("comment", r.Comment)
	w.Strings("args", r.Args)
	w.Optional("escalate_to", r.EscalateTo)
	w.Close('}')
}

// writeAriesReport uses the spellings that Credo and ACA-Py both read.
func writeAriesReport(w *jsonx.Writer, r *problem.Report) {
	details := cmp.Or(r.Details, &problem.Details{})
	texts := map[string]string{}
	maps.Copy(texts, details.Translations)
	if text := r.Text(); text != "" {
		texts[cmp.Or(r.Lang, "en")] = text
	}
	w.Open("description", '{')
	w.String("code", string(r.Code))
	writeTexts(w, texts)
	w.Close('}')

	if foreign := r.Lang != "" && r.Lang != "en"; foreign || len(details.Catalogs) > 0 {
		w.Open("~l10n", '{')
		w.Optional("locale", r.Lang)
		w.Strings("catalogs", details.Catalogs)
		w.Close('}')
	}
	writeItems(w, details.Items)
	if len(details.FixHint) > 0 {
		w.Open("fix_hint", '{')
		writeTexts(w, details.FixHint)
		w.Close('}')
	}
	enum := func(name, value string) {
		if details.UpperCase {
			value = strings.ToUpper(value)
		}
		w.Optional(name, value)
	}
	enum("who_retries", string(details.WhoRetries))
	enum("impact", string(details.Impact))
	enum("where", strings.Trim(string(details.Where.Party)+"-"+details.Where.Place, "-"))
	writeAriesTime(w, "noticed_time", details.Noticed)
	w.Optional("tracking_uri", details.TrackingURI)
	w.Optional("escalation_uri", r.EscalateTo)
}

func writeTexts(w *jsonx.Writer, byLang map[string]string) {
	for _, lang := range slices.Sorted(maps.Keys(byLang)) {
		w.Key(lang)
		w.String("", byLang[lang])
	}
}

func writeItems(w *jsonx.Writer, items []problem.Item) {
	if len(items) == 0 {
		return
	}
	w.Open("problem_items", '[')
	for _, item := range items {
		if item.Key != "" {
			w.Open("", '{')
			w.Key(item.Key)
		}
		if item.IsJSON {
			w.Raw("", item.Value)
		} else {
			w.String("", item.Value)
		}
		if item.Key != "" {
			w.Close('}')
		}
	}
	w.Close(']')
}

// checkItems keeps an item that claims to be JSON from spilling into the message.
func checkItems(r *problem.Report, limits Limits) error {
	if r.Details == nil {
		return nil
	}
	for _, item := range r.Details.Items {
		if !item.IsJSON {
			continue
		}
		if err := jsonx.Check([]byte(item.Value), limits.Depth); err != nil {
			return fail.Payload(err, "the problem item %s is malformed JSON", plain.Quote(item.Key))
		}
	}
	return nil
}
