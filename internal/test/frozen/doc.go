// Package frozen has no code. The directories below it hold what users of a release have
// stored: an SDK with its dictionaries, its kgen.yaml and a program; the kgen.yaml files of
// every version, in configs; and a recording, with its decoding. Nothing there is ever
// regenerated or edited. The tests here, and the program's own, fail if a change to kgen
// would break such a user.
package frozen
