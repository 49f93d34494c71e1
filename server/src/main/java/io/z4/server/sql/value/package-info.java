/** MySQL's values and types, their text forms, and its errors. Depends on no other SQL package. */
@NullMarked
package io.z4.server.sql.value;

import org.jspecify.annotations.NullMarked;
