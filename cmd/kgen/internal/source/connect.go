package source

import (
	"context"
	"errors"

	"github.com/kgen-project/kgen/parse"
)

func (l *Loader) download(context.Context, string) (*parse.Dictionary, error) {
	return nil, errors.ErrUnsupported
}
