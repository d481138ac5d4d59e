package message

import (
	"iter"

	"github.com/parley-engine/parley/internal/jsonx"
)

// The members of an attachment that the dialects name differently.
var (
	ariesAttachment = map[string]string{"id": "@id", "media_type": "mime-type"}
	v2Attachment    = map[string]string{"@id": "id", "mime-type": "media_type"}
)

// moveAttachments renames the header that lists the attachments, and each one's
// id and media type. Their data is left alone.
func (c *conversion) moveAttachments(from, to string) {
	headers, names := c.m.Headers, ariesAttachment
	if c.fromAries {
		names = v2Attachment
	}
	list := checked(headers[from])
	if _, taken := headers[to]; taken || !jsonx.IsArray(list) {
		return
	}
	w := jsonx.Writer("[")
	for attachment := range jsonx.Elements(list) {
		if !jsonx.IsObject(attachment) {
			w.Raw("", attachment)
			continue
		}
		w.Open("", '{')
		for name, value := range jsonx.Members(attachment) {
			if other, ok := names[name]; ok && jsonx.Member(attachment, other) == "" {
				name = other
			}
			w.Member(name, value)
		}
		w.Close('}')
	}
	delete(headers, from)
	headers[to] = JSON(w) + "]"
}

// checked returns JSON of the host's in a form that is safe to walk: "" if it is malformed.
func checked(j JSON) string {
	if j == "" || jsonx.Check([]byte(j), Unlimited().Depth) != nil {
		return ""
	}
	return j.trimmed()
}

func members(j JSON) iter.Seq2[string, string] {
	return jsonx.Members(checked(j))
}
