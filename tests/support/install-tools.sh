#!/bin/sh
# Install what some tests need and pip cannot give: a browser, axe, and where apt has them
# PgBouncer and MariaDB.
# $1 is the virtual environment's bin.
set -e
has() { PATH="$PATH:/usr/sbin" command -v "$1" >/dev/null; }
apt_install() {
    as_root=$([ "$(id -u)" = 0 ] || echo "sudo -n")
    $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$1" >/dev/null
}
has pgbouncer || apt_install pgbouncer || echo "PgBouncer is not installed, so its test is left out"
has mariadbd || apt_install mariadb-server || echo "MariaDB is not installed, so its tests are skipped"
npm install --silent --no-save --no-package-lock --ignore-scripts --prefix "$1/.." axe-core@4.14.1 ||
    echo "axe is not installed, so the test of accessibility is skipped"
if has chromium || has chromium-browser || has google-chrome; then
    exit 0
elif [ "$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release; then
    apt_install chromium
else
    "$1/playwright" install chromium
fi
