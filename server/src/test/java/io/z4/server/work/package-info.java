/** Tests of workers' calls and streams against real peers. */
package io.z4.server.work;
