/* usage: sqlite WORKLOAD.sql
   Runs each statement on a temporary database and prints its rows or its error. */
#include "sqlite3.h"
#include <stdio.h>
#include <string.h>

static int print_row(void *unused, int count, char **values, char **names) {
  (void)unused;
  (void)names;
  for (int column = 0; column < count; column++)
    printf("%s%c", values[column] ? values[column] : "NULL", column + 1 < count ? '|' : '\n');
  return 0;
}

int main(int argc, char **argv) {
  static char statement[1 << 16];
  FILE *file = argc == 2 ? fopen(argv[1], "r") : NULL;
  sqlite3 *db;
  if (!file || sqlite3_open("", &db) != SQLITE_OK)
    return 2;
  size_t length = 0;
  while (fgets(statement + length, (int)(sizeof statement - length), file)) {
    length = strlen(statement);
    if (!sqlite3_complete(statement))
      continue;
    if (sqlite3_exec(db, statement, print_row, NULL, NULL) != SQLITE_OK)
      printf("error: %s\n", sqlite3_errmsg(db));
    length = 0;
  }
  fclose(file);
  return sqlite3_close(db);
}
