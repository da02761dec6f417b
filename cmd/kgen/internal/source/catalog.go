package source

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

const catalogPrefix = "catalog:"

// IsCatalog reports whether a SOURCE, such as catalog:v0.12, is kgen's own catalog. That has
// the formats of every board of a release, and the ids, pins and constants' values of none.
func IsCatalog(name string) bool { return strings.HasPrefix(name, catalogPrefix) && !Exists(name) }

func loadCatalog(name string) (*parse.Dictionary, error) {
	dict, err := meaning.Dictionary(cmp.Or(strings.TrimPrefix(name, catalogPrefix), meaning.Mainline))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Label(name), err)
	}
	return dict, nil
}

// LoadBuild is [Loader.Load] for a command that reads or writes a board's bytes, which the catalog is no use for.
func (l *Loader) LoadBuild(ctx context.Context, name string) (*parse.Dictionary, error) {
	if err := NeedBuild("message ids", name); err != nil {
		return nil, err
	}
	return l.Load(ctx, name)
}

// NeedBuild returns an error if one of the SOURCEs is the catalog, which lacks what is needed here.
func NeedBuild(needed string, names ...string) error {
	i := slices.IndexFunc(names, IsCatalog)
	if i < 0 {
		return nil
	}
	return fmt.Errorf("%s: this needs the %s of one build, which the catalog does not have; "+
		"give the board's dictionary, firmware image or address", Label(names[i]), needed)
}
