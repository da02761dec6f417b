package meaning

import "github.com/kgen-project/kgen/parse"

// For returns the resolver for one firmware. Unlike [NewResolver], it passes over the
// entries that do not fit, since a vendor's file may also describe other releases.
func (s *Entries) For(dict *parse.Dictionary) *Resolver {
	r := ForDictionary(dict)
	if s == nil {
		return r
	}
	r.vendor = s
	clear(r.created)
	for _, m := range dict.Messages {
		if kind := r.creates(m); kind != "" {
			r.created[kind] = 0
		}
	}
	return r
}

// WidthNamed returns the integer type that a word such as "uint16" stands for.
func WidthNamed(word string) (parse.Type, bool) {
	width, ok := widths[word]
	return width, ok
}
