package source

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

const catalogPrefix = "catalog:"

// IsCatalog reports whether a SOURCE, such as catalog:v0.12, is kgen's own catalog. That has
// the formats of every board of a release, and the ids, pins and constants' values of none.
func IsCatalog(name string) bool { return strings.HasPrefix(name, catalogPrefix) && !exists(name) }

func loadCatalog(name string) (*parse.Dictionary, error) {
	return meaning.Dictionary(cmp.Or(strings.TrimPrefix(name, catalogPrefix), meaning.Mainline))
}

// LoadBuild is [Loader.Load] for a command that reads or writes a board's bytes, which the catalog is no use for.
func (l *Loader) LoadBuild(ctx context.Context, name string) (*parse.Dictionary, error) {
	if err := NeedBuild(name, "message ids"); err != nil {
		return nil, err
	}
	return l.Load(ctx, name)
}

// NeedBuild returns an error if a SOURCE is the catalog, which lacks what is needed here.
func NeedBuild(name, needed string) error {
	if !IsCatalog(name) {
		return nil
	}
	return fmt.Errorf("%s: this needs the %s of one build, which the catalog does not have; "+
		"give the board's dictionary, firmware image or address", Label(name), needed)
}
