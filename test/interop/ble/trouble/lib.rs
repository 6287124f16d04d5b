//! A Nordic UART Service on TrouBLE, over HCI on a UART. It knows nothing of fhirwick: ../firmware.c does that part.
#![no_std]

use core::convert::Infallible;
use core::future::{poll_fn, Future};
use core::pin::pin;
use core::sync::atomic::{AtomicBool, AtomicU16, Ordering::Relaxed};
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

use bt_hci_serial::SerialTransport;
use embassy_futures::select::{select, Either};
use embassy_sync::blocking_mutex::raw::{CriticalSectionRawMutex, NoopRawMutex};
use embassy_sync::channel::Channel;
use heapless::Vec;
use trouble_host::prelude::*;

extern "C" {
    fn hci_get() -> i32;
    fn uart_put(byte: u8);
    fn stack_now() -> u32;
    fn on_subscribed(subscribed: bool);
    fn on_written(bytes: *const u8, length: usize);
    fn firmware_step(att_mtu: u16);
    fn firmware_sleep();
    fn board_fail(reason: *const core::ffi::c_char) -> !;
}

type Value = Vec<u8, 244>;

#[gatt_server]
struct Server {
    uart: NordicUart,
}

const SERVICE: u128 = 0x6e400001_b5a3_f393_e0a9_e50e24dcca9e;

#[gatt_service(uuid = SERVICE)]
struct NordicUart {
    #[characteristic(uuid = "6e400002-b5a3-f393-e0a9-e50e24dcca9e", write, write_without_response)]
    rx: Value,
    #[characteristic(uuid = "6e400003-b5a3-f393-e0a9-e50e24dcca9e", notify)]
    tx: Value,
}

/// Short, as a real stack's is, so that the firmware meets a full queue.
static NOTIFICATIONS: Channel<CriticalSectionRawMutex, Value, 2> = Channel::new();
static ATT_MTU: AtomicU16 = AtomicU16::new(23);
static WOKEN: AtomicBool = AtomicBool::new(false);

struct Uart;

impl embedded_io_async::ErrorType for Uart {
    type Error = Infallible;
}

impl embedded_io_async::Read for Uart {
    async fn read(&mut self, into: &mut [u8]) -> Result<usize, Infallible> {
        let Some(first) = into.first_mut() else { return Ok(0) };
        // No waker: the UART's interrupt ends the sleep, and then everything is polled.
        *first = poll_fn(|_| u8::try_from(unsafe { hci_get() }).map_or(Poll::Pending, Poll::Ready)).await;
        Ok(1)
    }
}

impl embedded_io_async::Write for Uart {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        bytes.iter().for_each(|&byte| unsafe { uart_put(byte) });
        Ok(bytes.len())
    }

    async fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

async fn serve(server: &Server<'_>, connection: &GattConnection<'_, '_, DefaultPacketPool>) {
    let NordicUart { rx, tx, .. } = &server.uart;
    let listen = async {
        let mut subscribed = false;
        loop {
            match connection.next().await {
                GattConnectionEvent::Disconnected { .. } => return,
                GattConnectionEvent::Gatt { event } => {
                    if let GattEvent::Write(write) = &event {
                        if write.handle() == rx.handle {
                            write.with_data(|_, bytes| unsafe { on_written(bytes.as_ptr(), bytes.len()) });
                        }
                    }
                    if let Ok(reply) = event.accept() {
                        reply.send().await;
                    }
                }
                _ => {}
            }
            ATT_MTU.store(connection.raw().att_mtu(), Relaxed);
            if subscribed != tx.should_notify(connection) {
                subscribed = !subscribed;
                unsafe { on_subscribed(subscribed) };
            }
        }
    };
    let notify = async { while tx.notify_raw(connection, &NOTIFICATIONS.receive().await, false).await.is_ok() {} };
    select(listen, notify).await;
    unsafe { on_subscribed(false) };
    NOTIFICATIONS.clear();
}

async fn run(unit: u8) {
    let transport = SerialTransport::<NoopRawMutex, _, _>::new(Uart, Uart);
    let mut resources = HostResources::<DefaultPacketPool, 1, 2>::new();
    let stack = trouble_host::new(ExternalController::<_, 4>::new(transport), &mut resources)
        .set_random_address(Address::random([unit, 0, 0, 0, 0, 0xc0]))
        .build();
    let (mut runner, mut peripheral) = (stack.runner(), stack.peripheral());
    let gap = PeripheralConfig { name: "OX-1", appearance: &appearance::UNKNOWN };
    let server = Server::new_with_config(GapConfig::Peripheral(gap)).unwrap();

    let mut data = [0; 31];
    let fields = [
        AdStructure::Flags(LE_GENERAL_DISCOVERABLE | BR_EDR_NOT_SUPPORTED),
        AdStructure::CompleteServiceUuids128(&[SERVICE.to_le_bytes()]),
        AdStructure::CompleteLocalName(b"OX-1"),
    ];
    let length = AdStructure::encode_slice(&fields, &mut data).unwrap();
    let advertise = async {
        loop {
            let what = Advertisement::ConnectableScannableUndirected { adv_data: &data[..length], scan_data: &[] };
            let Ok(advertiser) = peripheral.advertise(&Default::default(), what).await else { return };
            if let Ok(connection) = advertiser.accept().await.and_then(|it| it.with_attribute_server(&server)) {
                serve(&server, &connection).await;
            }
        }
    };
    let reason = match select(runner.run(), advertise).await {
        Either::First(_) => c"the BLE stack stopped",
        Either::Second(_) => c"the BLE stack cannot advertise",
    };
    unsafe { board_fail(reason.as_ptr()) }
}

/// False while the queue is full.
#[no_mangle]
unsafe extern "C" fn stack_notify(bytes: *const u8, length: usize) -> bool {
    let value = Value::from_slice(core::slice::from_raw_parts(bytes, length)).unwrap();
    NOTIFICATIONS.try_send(value).is_ok()
}

/// The main loop. `unit` is the last byte of the address.
#[no_mangle]
unsafe extern "C" fn stack_run(unit: u8) -> ! {
    fn wake(_: *const ()) {
        WOKEN.store(true, Relaxed);
    }
    static WAKER: RawWakerVTable = RawWakerVTable::new(|data| RawWaker::new(data, &WAKER), wake, wake, |_| {});
    let waker = Waker::new(core::ptr::null(), &WAKER);
    let mut stack = pin!(run(unit));
    loop {
        WOKEN.store(false, Relaxed);
        let _ = stack.as_mut().poll(&mut Context::from_waker(&waker));
        firmware_step(ATT_MTU.load(Relaxed));
        if !WOKEN.load(Relaxed) {
            firmware_sleep();
        }
    }
}

/// The firmware never sleeps for long, so no alarm is set.
struct Clock;
embassy_time_driver::time_driver_impl!(static CLOCK: Clock = Clock);

impl embassy_time_driver::Driver for Clock {
    fn now(&self) -> u64 {
        u64::from(unsafe { stack_now() }) * embassy_time_driver::TICK_HZ / 1000
    }

    fn schedule_wake(&self, _: u64, _: &Waker) {}
}

/// No Rust runs in an interrupt.
struct OneThread;
critical_section::set_impl!(OneThread);

unsafe impl critical_section::Impl for OneThread {
    unsafe fn acquire() {}
    unsafe fn release(_: ()) {}
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe { board_fail(c"the BLE stack panicked".as_ptr()) }
}
