package message

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/interpolate"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

func (m *Message) writeV2Report(w *jsonx.Writer) {
	r := m.Report
	comment, args := template(r)
	w.Open("body", '{')
	w.String("code", string(r.Code))
	w.Optional("comment", comment)
	w.Strings("args", args)
	w.Optional("escalate_to", r.EscalateTo)
	for name, value := range jsonx.Members(m.Body.trimmed()) {
		if !isReportField(name) {
			w.Member(name, value)
		}
	}
	w.Close('}')
}

// template returns a comment and arguments that a v2 reader renders as r's text.
// Placeholders have no escape, so finished text that seems to hold one becomes an argument.
func template(r *problem.Report) (comment string, args []string) {
	switch {
	case !r.Literal:
		return r.Comment, r.Args
	case interpolate.Text(r.Comment, nil) != r.Text():
		return "{1}", []string{r.Comment}
	}
	return r.Comment, nil
}

// writeAriesReport uses the spellings that Credo and ACA-Py both read.
func (m *Message) writeAriesReport(w *jsonx.Writer) {
	r := m.Report
	details := cmp.Or(r.Details, &problem.Details{})
	locale := m.Lang
	if locale == "" && r.Lang != "en" {
		locale = r.Lang
	}
	w.Open("description", '{')
	w.String("code", string(r.Code))
	if text := r.Text(); text != "" {
		texts := map[string]string{}
		maps.Copy(texts, details.Translations)
		texts[cmp.Or(r.Lang, language(m.Lang), "en")] = text
		writeTexts(w, texts)
	} else if len(details.Translations) > 0 {
		// Inside description, one of them would pass for the text.
		w.Close('}')
		w.Open("description~l10n", '{')
		writeTexts(w, details.Translations)
	}
	w.Close('}')

	m.writeDecorator(w, "~l10n", func() {
		w.Optional("locale", locale)
		w.Strings("catalogs", details.Catalogs)
	})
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
	if where := details.Where; !details.UpperCase {
		enum("where", strings.Trim(string(where.Party)+" - "+where.Place, " -")) // ACA-Py wants the spaces.
	} else if slices.Contains([]string{"cloud", "edge", "wire", "agency"}, where.Place) {
		enum("where", where.Place) // Credo refuses the whole report for any other value.
	}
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
		// An object that stood bare would read as items of its own.
		tagged := item.Key != "" || item.IsJSON && jsonx.IsObject(item.Value)
		if tagged {
			w.Open("", '{')
			w.Key(item.Key)
		}
		if item.IsJSON {
			w.Raw("", item.Value)
		} else {
			w.String("", item.Value)
		}
		if tagged {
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
