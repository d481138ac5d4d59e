package message

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// A localizedText is a field's own text, if it has one, and its translations.
type localizedText struct {
	lang, text   string
	translations map[string]string
}

// all returns every text by language, or nil if there is none.
func (t localizedText) all() map[string]string {
	if t.text == "" {
		return t.translations
	}
	all := map[string]string{t.lang: t.text}
	maps.Copy(all, t.translations)
	return all
}

// comment takes the first of the named fields that has a text of its own.
func (d *decoder) comment(r *problem.Report, f fields, names []string) {
	r.Literal = d.m.Dialect == Aries && len(r.Args) == 0
	r.Lang = cmp.Or(r.Lang, localeOf(f.first("l10n", "i10n").value))
	for i, name := range names {
		field := f[name]
		found := d.localized(field, f[name+"l10n"].value, r.Lang)
		if found.translations != nil {
			details(r).Translations = found.translations
		}
		switch {
		case field.value == "" || i > 0 && found.text == "":
		case i > 0:
			d.depart("its text is in %s", plain.Quote(field.name))
		case d.m.Dialect == Aries && !jsonx.IsObject(field.value):
			d.mistyped(field.name, "an object")
		case d.m.Dialect != Aries && !isString(field.value):
			d.mistyped(field.name, "a string")
		}
		if found.text != "" {
			r.Comment, r.Lang = found.text, found.lang
			return
		}
	}
	if body := f["body"].value; d.m.Body == "{}" && isString(body) && d.unwrap("body", body) == body {
		r.Comment, _ = jsonx.String(body)
	}
}

// localized reads a text and the translations in its ~l10n sibling. The text is a
// string in the given locale, a number, an array of lines, or an object by
// language. Of an object it takes English, else the locale, else the first.
func (d *decoder) localized(field member, sibling, locale string) localizedText {
	locale = cmp.Or(localeOf(sibling), locale)
	t := localizedText{lang: locale, text: plainText(field.value)}
	for i, object := range []string{field.value, sibling} {
		for key, value := range jsonx.Members(object) {
			lang, text := key, plainText(value)
			if slices.Contains(v2Texts, key) {
				lang = locale // As in {"code": …, "message": …}.
			} else if language(key) == "" {
				continue
			}
			if text == "" || t.text != "" && lang == t.lang {
				continue
			}
			if i == 0 && (t.text == "" || preference(lang, locale) > preference(t.lang, locale)) {
				lang, text, t.lang, t.text = t.lang, t.text, lang, text
			}
			if text == "" || lang == "" {
				continue
			}
			if d.full("a translated text", len(t.translations)) {
				return t
			}
			if t.translations == nil {
				t.translations = map[string]string{}
			}
			t.translations[lang] = text
		}
	}
	return t
}

func preference(lang, locale string) int {
	switch primary, _, _ := strings.Cut(strings.ReplaceAll(lang, "_", "-"), "-"); {
	case lang == "en":
		return 3
	case lang == locale:
		return 2
	case strings.EqualFold(primary, "en"):
		return 1
	}
	return 0
}

// plainText reads a string, a number, or the strings of an array as one line.
func plainText(value string) string {
	if isNumber(value) {
		return value
	}
	if text, ok := jsonx.String(value); ok {
		return text
	}
	var line strings.Builder
	for element := range jsonx.Elements(value) {
		if text, _ := jsonx.String(element); text != "" {
			line.WriteString(text)
			line.WriteByte(' ')
		}
	}
	return strings.TrimSuffix(line.String(), " ")
}

func localeOf(l10n string) string {
	locale, _ := jsonx.String(jsonx.Member(l10n, "locale"))
	return language(locale)
}

// language returns tag, or "" if as a key beside translations it means something else.
func language(tag string) string {
	const longest = 64
	if len(tag) > longest || tag == "code" || isLocaleSetting(tag) || slices.Contains(v2Texts, tag) {
		return ""
	}
	return tag
}

func isLocaleSetting(key string) bool {
	return key == "locale" || key == "catalog" || key == "catalogs"
}
