#!/usr/bin/env bash
# Builds the package into an environment under target/, and runs its tests. Arguments go to pytest.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
environment=$here/../../target/python

[ -x "$environment/bin/pip" ] || python3 -m venv "$environment"
# The build for tests keeps its assertions, and takes less time.
export MATURIN_PEP517_ARGS='--profile dev --config profile.dev.package.entrocol.opt-level=0'
"$environment/bin/pip" install --quiet "${here}[test]"

# Dask looks for a public address to name itself by. Where it can be arranged, there is none to find.
tests=("$environment/bin/python" -m pytest -p no:cacheprovider "$here/tests" "$@")
export PYTHONDONTWRITEBYTECODE=1
if unshare --map-root-user --net ip link set lo up 2>/dev/null; then
  exec unshare --map-root-user --net sh -c 'ip link set lo up && exec "$@"' sh "${tests[@]}"
fi
echo 'No network namespace can be made here, so the tests on a cluster are left out.' >&2
exec "${tests[@]}" -k 'not cluster'
