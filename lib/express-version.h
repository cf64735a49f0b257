/*
 * Copyright (c) 2026 The ovs-express authors.
 *
 * Licensed under the Apache License, Version 2.0 (the "License");
 * you may not use this file except in compliance with the License.
 * You may obtain a copy of the License at:
 *
 *     http://www.apache.org/licenses/LICENSE-2.0
 *
 * Unless required by applicable law or agreed to in writing, software
 * distributed under the License is distributed on an "AS IS" BASIS,
 * WITHOUT WARRANTIES OR CONDITIONS OF ANY KIND, either express or implied.
 * See the License for the specific language governing permissions and
 * limitations under the License.
 */

#ifndef EXPRESS_VERSION_H
#define EXPRESS_VERSION_H 1

/* configure.ac reads this.  debian/changelog and NEWS must agree with it. */
#define EXPRESS_VERSION "0.1.0"

/* For --version.  ovs-ctl takes any line that says "Open vSwitch" to have that
 * version, so this one must not. */
#define EXPRESS_VERSION_LINE "ovs-express "EXPRESS_VERSION"\n"

#endif /* express-version.h */
